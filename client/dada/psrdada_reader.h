// Reads a ring so that a successor can go on wherever this reader dies.
//
// The library takes a block's count when it is opened, and notes its release
// only after waking the writer. Here a block counts as full until it is
// released, and each step ends with its one change of semaphores.

#ifndef IQRM_CLIENT_DADA_PSRDADA_READER_H_
#define IQRM_CLIENT_DADA_PSRDADA_READER_H_

#include "client/dada/psrdada_ring.h"
#include "client/dada/rings.h"

namespace iqrm {

class PsrdadaReader : public PsrdadaRing {
 public:
  using PsrdadaRing::PsrdadaRing;

  // A successor with the same `role` gets this reader's place.
  absl::Status Lock(uint16_t role);

  // As those of Rings.
  absl::StatusOr<Rings::Start> Begin();
  absl::StatusOr<Rings::Input> Read();
  absl::Status Release();
  absl::Status End();

  // Some writers make each header a transfer of its own.
  bool header_ends_transfer() const { return header_ends_transfer_; }

 private:
  absl::Status LockSlot(ipcbuf_t* ring);
  absl::StatusOr<Rings::Input> Look(ipcbuf_t* ring);
  absl::Status ReleaseHeader();

  absl::Status CheckIntact() const;
  int Marked(int phase) const;
  int Idle(const ipcbuf_t* ring) const;

  uint16_t role_ = 0;
  bool header_ends_transfer_ = false, has_warned_ = false;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_DADA_PSRDADA_READER_H_
