#include "server/rpc/listener.h"

#include <pthread.h>

#include <future>

#include "grpcpp/alarm.h"
#include "grpcpp/resource_quota.h"
#include "proto/connection/completion.h"

namespace iqrm {
namespace {

void RunCompletionsNowAndThen(grpc::CompletionQueue& queue) {
  void* tag = nullptr;
  for (bool ok = false;;) {
    const auto event =
        queue.AsyncNext(&tag, &ok, gpr_time_0(GPR_CLOCK_MONOTONIC));
    if (event == grpc::CompletionQueue::SHUTDOWN) return;
    if (event == grpc::CompletionQueue::GOT_EVENT) {
      RunCompletion(tag, ok);
    } else {
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
  }
}

void ConfigureTransport(const Listener::Options& options,
                        grpc::ServerBuilder& builder) {
  // gRPC checks the size only after buffering, and ends the whole stream, so
  // each call applies its own limit.
  builder.SetMaxReceiveMessageSize(-1);
  builder.SetResourceQuota(
      grpc::ResourceQuota().Resize(options.arriving_bytes));
  // A small message could unpack to any size.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
  // Probing would widen the window, and so what an unread stream can hold.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  // Nothing reads its counts of every message.
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);

  // A connection that never speaks gives its descriptor back.
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, 10'000);
  // Clients look for new replicas only when a connection ends.
  builder.AddChannelArgument(
      GRPC_ARG_MAX_CONNECTION_AGE_MS,
      static_cast<int>(options.max_connection_age.count() * 1000));
  // Find dead clients, and let ours ping as often as they do, also when idle.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
}

}  // namespace

absl::Status Listener::Start(std::unique_ptr<Port> port,
                             const Options& options) {
  port_ = std::move(port);
  credentials_ = options.credentials;
  grpc::ServerBuilder builder;
  ConfigureTransport(options, builder);
  const std::shared_ptr acceptor =
      builder.experimental().AddExternalConnectionAcceptor(
          grpc::ServerBuilder::experimental_type::ExternalConnectionType::
              FROM_FD,
          credentials_);
  builder.RegisterAsyncGenericService(&dispatcher_.service());
  queue_ = builder.AddCompletionQueue();
  server_ = builder.BuildAndStart();
  if (!server_) return absl::InternalError("the gRPC server does not start");
  dispatcher_.Start(*queue_);
  if (options.io_threads == 0) {
    threads_.emplace_back(RunCompletionsNowAndThen, std::ref(*queue_));
  }
  for (size_t i = 0; i < options.io_threads; ++i) {
    threads_.emplace_back(RunCompletions, std::ref(*queue_));
    pthread_setname_np(threads_.back().native_handle(), "iqrm-io");
  }
  port_->Start(options.rank, [this, acceptor](int connection, const Address&) {
    grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters
        parameters{.listener_fd = port_->descriptor(), .fd = connection};
    acceptor->HandleNewConnection(&parameters);
  });
  return absl::OkStatus();
}

bool Listener::Answers(std::chrono::milliseconds patience) {
  const auto has_run = std::make_shared<std::promise<void>>();
  const std::future<void> run = has_run->get_future();
  // The tag owns the alarm too: destroying one as it fires crashes gRPC.
  const auto alarm = std::make_shared<grpc::Alarm>();
  alarm->Set(queue_.get(), gpr_inf_past(GPR_CLOCK_MONOTONIC),
             WhenDone([has_run, alarm](bool) { has_run->set_value(); }));
  return run.wait_for(patience) == std::future_status::ready &&
         port_->AnswersKnock(patience);
}

bool Listener::Stop(Seconds timeout) {
  bool in_time = true;
  if (server_) {
    port_->Close();
    // Shutdown also waits for idle connections, which may never hang up. They
    // get a moment after the calls have ended.
    const auto shut_down =
        std::async(std::launch::async, [this] { server_->Shutdown(); });
    in_time = dispatcher_.WaitForCalls(timeout);
    const auto has_stopped = [&] {
      return shut_down.wait_for(std::chrono::milliseconds(100)) ==
                 std::future_status::ready &&
             dispatcher_.WaitForCalls(Seconds(.1));
    };
    while (!has_stopped()) grpc_server_cancel_all_calls(server_->c_server());
  }
  if (queue_) {
    queue_->Shutdown();
    for (std::thread& thread : threads_) thread.join();
    RunCompletions(*queue_);
  }
  threads_.clear();
  dispatcher_.Clear();
  server_.reset();
  queue_.reset();
  return in_time;
}

}  // namespace iqrm
