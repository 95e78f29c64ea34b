// One key's header ring and data ring, as PSRDADA keeps them.
//
// That library's calls wait on System V semaphores without a timeout. So each
// is made only once the semaphores show that it will not wait.

#ifndef IQRM_CLIENT_DADA_PSRDADA_RING_H_
#define IQRM_CLIENT_DADA_PSRDADA_RING_H_

#include <dada_hdu.h>
#include <sys/sem.h>

#include <atomic>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "core/base/time.h"

namespace iqrm {

// The states that a ring records of its users, which no header exports.
enum RingState { kDetached = 0, kWriter = 2, kWriting = 3, kReading = 6 };

// All at once. Returns whether they were done.
bool ChangeSemaphores(int set, std::initializer_list<sembuf> changes);
inline int Semaphore(int set, int number) {
  return semctl(set, number, GETVAL);
}

class PsrdadaRing {
 public:
  explicit PsrdadaRing(const std::atomic<bool>& stop) : stop_(stop) {}

  absl::Status Connect(const std::string& key);

  const std::string& name() const { return name_; }
  ipcbuf_t* headers() const { return hdu_->header_block; }
  ipcbuf_t* data() const { return &hdu_->data_block->buf; }

  // Of the slowest reader.
  static int Unread(const ipcbuf_t* ring);
  double Fill() const { return 1. * Unread(data()) / data()->sync->nbufs; }

 protected:
  absl::Status Check(bool ok, const char* action) const;
  // Waits until a semaphore is above 0, and leaves it as it is. Gives up
  // `grace` after a stop.
  absl::Status Await(int set, uint16_t semaphore, Clock::duration grace);
  bool is_stopped() const { return stop_; }

 private:
  const std::atomic<bool>& stop_;
  std::optional<Clock::time_point> stopped_at_;
  std::string name_;
  std::unique_ptr<dada_hdu_t, void (*)(dada_hdu_t*)> hdu_{nullptr,
                                                          dada_hdu_destroy};
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_DADA_PSRDADA_RING_H_
