#include "client/dada/psrdada_ring.h"

#include <sys/shm.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "absl/strings/numbers.h"
#include "client/formats/files/messages.h"
#include "core/base/status_macros.h"

namespace iqrm {

bool ChangeSemaphores(int set, std::initializer_list<sembuf> changes) {
  return semop(set, const_cast<sembuf*>(changes.begin()), changes.size()) == 0;
}

absl::Status PsrdadaRing::Connect(const std::string& key) {
  name_ = "ring " + key;
  uint32_t number = 0;
  if (!absl::SimpleHexAtoi(key, &number) || number == IPC_PRIVATE) {
    return WrongCall(Excerpt(key), " is not a hexadecimal key, such as dada");
  }
  if (shmget(static_cast<key_t>(number), 0, 0) < 0) {
    return FileError(name_, "does not exist; make it with dada_db -k ", key);
  }
  static multilog_t* const log = multilog_open("iqrm-dada", 0);
  hdu_.reset(dada_hdu_create(log));
  dada_hdu_set_key(hdu_.get(), static_cast<key_t>(number));
  IQRM_RETURN_IF_ERROR(Check(dada_hdu_connect(hdu_.get()) == 0, "be joined"));
  if (data()->sync->on_device_id < 0) return absl::OkStatus();
  return FileError(name_, "is in GPU memory, which is not supported");
}

int PsrdadaRing::Unread(const ipcbuf_t* ring) {
  int most = 0;
  for (unsigned reader = 0; reader < ring->sync->n_readers; ++reader) {
    most = std::max(most, Semaphore(ring->semid_data[reader], IPCBUF_FULL));
  }
  return most;
}

absl::Status PsrdadaRing::Check(bool ok, const char* action) const {
  return ok ? absl::OkStatus() : FileError(name_, "cannot ", action);
}

absl::Status PsrdadaRing::Await(int set, uint16_t semaphore,
                                Clock::duration grace) {
  sembuf look[] = {{semaphore, -1, 0}, {semaphore, 1, 0}};
  const timespec patience = {.tv_nsec = 50'000'000};
  while (semtimedop(set, look, 2, &patience) != 0) {
    if (errno != EAGAIN && errno != EINTR) {
      return FileError(name_, "was destroyed: ", std::strerror(errno));
    }
    if (stop_ && !stopped_at_) stopped_at_ = Clock::now();
    if (stopped_at_ && Clock::now() - *stopped_at_ >= grace) {
      return absl::CancelledError();
    }
  }
  return absl::OkStatus();
}

}  // namespace iqrm
