#include "server/rpc/health.h"

#include <string>
#include <utility>

#include "proto/connection/rpc.h"
#include "rpc/health.pb.h"

namespace iqrm {
namespace {

class HealthCall final : public OpenCall {
 public:
  HealthCall(std::shared_ptr<Exchange> exchange, OpenRoom& room,
             const Health& health)
      : OpenCall(std::move(exchange), room), health_(health) {}

 private:
  using Response = grpc::health::v1::HealthCheckResponse;

  Response::ServingStatus Status() const {
    const std::string& name = request_.service();
    if (name != "liveness" && !name.empty() && name != kServiceName) {
      return Response::SERVICE_UNKNOWN;
    }
    return health_.is_alive && (name == "liveness" || health_.is_ready)
               ? Response::SERVING
               : Response::NOT_SERVING;
  }

  void Step() override {
    if (!std::exchange(has_read_, true)) {
      if (!watches_ || TryToStay()) return Read(request_, /*is_due=*/true);
      // A client does without its watch on this code. On any other it would
      // shun the replica, and strangers could bring that about.
      return Finish({grpc::UNIMPLEMENTED, "there is no room for more watches"});
    }
    Response response;
    response.set_status(Status());
    const bool is_last = !watches_ || is_closing();
    if (!watches_ && response.status() == Response::SERVICE_UNKNOWN) {
      Finish({grpc::NOT_FOUND, "unknown service"});
    } else if (std::exchange(told_, response.status()) != response.status() ||
               is_last) {
      Write(response, is_last);
    }
  }

  const Health& health_;
  const bool watches_ = context().method() == kHealthWatchPath;
  grpc::health::v1::HealthCheckRequest request_;
  bool has_read_ = false;
  Response::ServingStatus told_ = Response::UNKNOWN;
};

}  // namespace

std::unique_ptr<AsyncCall> NewHealthCall(std::shared_ptr<Exchange> exchange,
                                         OpenRoom& room, const Health& health) {
  return std::make_unique<HealthCall>(std::move(exchange), room, health);
}

}  // namespace iqrm
