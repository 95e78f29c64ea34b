#include "server/rpc/open_room.h"

#include <utility>

#include "server/base/logging.h"

namespace iqrm {

OpenRoom::Ticket OpenRoom::Enter(std::weak_ptr<AsyncCall> call) {
  std::unique_lock lock(mutex_);
  const Ticket ticket = ++latest_;
  passing_[ticket] = std::move(call);
  if (passing_.size() + staying_.size() <= places_) return ticket;
  const auto oldest = passing_.extract(passing_.begin()).mapped().lock();
  lock.unlock();
  WarnSparingly("too many calls without credentials: cancelled the oldest");
  if (oldest) oldest->Cancel();
  return ticket;
}

bool OpenRoom::TryToStay(Ticket ticket) {
  const std::lock_guard lock(mutex_);
  if (staying_.size() >= places_ / 4 || !passing_.erase(ticket)) return false;
  staying_.insert(ticket);
  return true;
}

void OpenRoom::Leave(Ticket ticket) {
  const std::lock_guard lock(mutex_);
  passing_.erase(ticket);
  staying_.erase(ticket);
}

}  // namespace iqrm
