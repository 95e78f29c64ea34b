// Writes a ring so that a successor can go on wherever this writer dies.

#ifndef IQRM_CLIENT_DADA_PSRDADA_WRITER_H_
#define IQRM_CLIENT_DADA_PSRDADA_WRITER_H_

#include "client/dada/psrdada_ring.h"
#include "client/dada/rings.h"

namespace iqrm {

class PsrdadaWriter : public PsrdadaRing {
 public:
  using PsrdadaRing::PsrdadaRing;

  absl::Status Lock();

  // Ends the latest observation if it is open, and returns it.
  absl::StatusOr<Rings::Passed> EndLatest();
  // Readers cope with only their own writer's habit, so the output copies
  // whether the header `ends_transfer`.
  absl::Status Begin(const std::string& header, bool ends_transfer);
  // As those of Rings.
  absl::StatusOr<std::span<std::byte>> Claim();
  absl::Status Publish(size_t bytes, bool is_last);

 private:
  absl::Status AwaitReaders(const ipcbuf_t* ring, uint16_t semaphore);
  absl::Status AwaitRoom(const ipcbuf_t* ring);
  absl::Status AwaitHeaderTaken();
  absl::Status BeginTransfer(ipcbuf_t* ring);
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_DADA_PSRDADA_WRITER_H_
