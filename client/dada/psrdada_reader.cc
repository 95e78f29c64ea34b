#include "client/dada/psrdada_reader.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <numeric>
#include <utility>
#include <vector>

#include "client/formats/files/messages.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

// A ring has a slot for each reader, which holds its place and its state. Our
// states are kOurs, plus one of these phases, plus the reader's role in the
// bits above. The library takes any of them for kReading.
constexpr int kOurs = 1 << 20;
enum Phase { kIdle, kInTransfer, kHeaderLeft, kPhases = 4 };

int& StateOf(const ipcbuf_t* ring) { return ring->sync->r_states[ring->iread]; }
int SetOf(const ipcbuf_t* ring) { return ring->semid_data[ring->iread]; }
bool IsShared(const ipcbuf_t* ring) { return ring->sync->n_readers > 1; }

int PhaseOf(const ipcbuf_t* ring) {
  if (StateOf(ring) >= kOurs) return StateOf(ring) % kPhases;
  return StateOf(ring) == kReading ? kInTransfer : kIdle;
}

size_t TransferOf(const ipcbuf_t* ring) {
  return ring->sync->r_xfers[ring->iread] % IPCBUF_XFERS;
}

bool IsAtLast(const ipcbuf_t* ring) {
  const ipcsync_t& sync = *ring->sync;
  return sync.eod[TransferOf(ring)] &&
         sync.e_buf[TransferOf(ring)] == sync.r_bufs[ring->iread];
}

// Moves past the block in hand. `ended` is the state after a transfer's last.
bool MoveOn(const ipcbuf_t* ring, int ended) {
  const bool is_last = IsAtLast(ring);
  ++ring->sync->r_bufs[ring->iread];
  constexpr sembuf kTaken{IPCBUF_FULL, -1, IPC_NOWAIT},
      kFree{IPCBUF_CLEAR, 1, 0};
  if (!is_last) return ChangeSemaphores(SetOf(ring), {kTaken, kFree});
  ++ring->sync->r_xfers[ring->iread];
  StateOf(ring) = ended;
  return ChangeSemaphores(SetOf(ring), {kTaken, kFree, {IPCBUF_EODACK, 1, 0}});
}

// A process in another container has no number here, and may be alive too.
bool IsSurelyAlive(pid_t process) {
  return process > 0 && process != getpid() &&
         (kill(process, 0) == 0 || errno == EPERM);
}

// The slots that filters have kept beyond their end. This one has its lock.
std::vector<int> KeptSlots(const ipcbuf_t* ring) {
  const int slots = ring->sync->n_readers;
  // Each other reader that runs has one. What more is taken has been kept.
  int kept = 1 + Semaphore(ring->semid_connect, IPCBUF_READ) - slots;
  std::vector<int> ours;
  for (int slot = 0; slot < slots; ++slot) {
    if (Semaphore(ring->semid_data[slot], IPCBUF_READER_CONN) > 0) continue;
    ++kept;
    if (ring->sync->r_states[slot] >= kOurs) ours.push_back(slot);
  }
  if (std::ssize(ours) > kept) {
    std::erase_if(ours, [&](int slot) {
      return IsSurelyAlive(
          semctl(ring->semid_data[slot], IPCBUF_READER_CONN, GETPID));
    });
  }
  return std::ssize(ours) > kept ? std::vector<int>() : ours;
}

}  // namespace

int PsrdadaReader::Marked(int phase) const {
  return kOurs + kPhases * role_ + phase;
}

// Any reader may follow in a ring that has only one.
int PsrdadaReader::Idle(const ipcbuf_t* ring) const {
  return IsShared(ring) ? Marked(kIdle) : kDetached;
}

absl::Status PsrdadaReader::Lock(uint16_t role) {
  role_ = role;
  for (ipcbuf_t* ring : {data(), headers()}) {
    IQRM_RETURN_IF_ERROR(LockSlot(ring));
  }
  if (StateOf(data()) == kReading) IQRM_RETURN_IF_ERROR(CheckIntact());
  for (const ipcbuf_t* ring : {data(), headers()}) {
    StateOf(ring) = PhaseOf(ring) == kIdle ? Idle(ring) : Marked(PhaseOf(ring));
  }
  if (IsShared(data())) {
    Tell(name() +
         " has other readers, so this one's place in it is kept for the next "
         "iqrm-dada; the ring fills while none runs");
  }
  return absl::OkStatus();
}

// A reader that locks takes the free slot that is furthest behind. Another
// would so take ours while we are away, and read its own blocks again. So in a
// shared ring the slot stays taken when this process ends.
absl::Status PsrdadaReader::LockSlot(ipcbuf_t* ring) {
  const ipcsync_t& sync = *ring->sync;
  absl::Status full = FileError(
      name(), "already has all its readers; dada_db -r makes a ring with more");
  if (!ChangeSemaphores(ring->semid_connect,
                        {{IPCBUF_READ, -1, IPC_NOWAIT | SEM_UNDO}})) {
    return full;
  }
  if (const std::vector<int> kept = KeptSlots(ring); !kept.empty()) {
    const auto own = std::ranges::find_if(kept, [&](int slot) {
      return sync.r_states[slot] / kPhases == Marked(kIdle) / kPhases;
    });
    ring->iread = own == kept.end() ? kept[0] : *own;
    // This records the new owner.
    return Check(ChangeSemaphores(SetOf(ring), {{IPCBUF_READER_CONN, 1, 0},
                                                {IPCBUF_READER_CONN, -1, 0}}),
                 "be locked");
  }
  std::vector<int> slots(sync.n_readers);
  std::iota(slots.begin(), slots.end(), 0);
  std::ranges::stable_sort(slots, {},
                           [&](int slot) { return sync.r_bufs[slot]; });
  const int16_t flags = IPC_NOWAIT | (IsShared(ring) ? 0 : SEM_UNDO);
  for (const int slot : slots) {
    ring->iread = slot;
    if (ChangeSemaphores(SetOf(ring), {{IPCBUF_READER_CONN, -1, flags}})) {
      return absl::OkStatus();
    }
  }
  return full;
}

// Most readers that die take their header or their block with them.
absl::Status PsrdadaReader::CheckIntact() const {
  const ipcsync_t& sync = *headers()->sync;
  const uint64_t header = sync.r_bufs[headers()->iread];
  if (header == data()->sync->r_xfers[data()->iread] &&
      header + Semaphore(SetOf(headers()), IPCBUF_FULL) == sync.w_buf_curr) {
    return absl::OkStatus();
  }
  return FileError(name(),
                   "lost a header when its last reader ended within an "
                   "observation; make it anew with dada_db");
}

absl::StatusOr<Rings::Start> PsrdadaReader::Begin() {
  if (PhaseOf(data()) == kHeaderLeft) IQRM_RETURN_IF_ERROR(ReleaseHeader());
  Rings::Start start;
  if (PhaseOf(data()) == kInTransfer) {
    const ipcsync_t& sync = *data()->sync;
    const size_t transfer = TransferOf(data());
    const uint64_t blocks = sync.r_bufs[data()->iread] - sync.s_buf[transfer];
    start.position =
        blocks > 0 ? blocks * sync.bufsz - sync.s_byte[transfer] : 0;
  }
  while (start.header.empty()) {
    const bool goes_on = PhaseOf(headers()) == kInTransfer;
    IQRM_ASSIGN_OR_RETURN(const Rings::Input block, Look(headers()));
    // Some writers begin a transfer with each header and end none. They stall
    // once eight are not acknowledged.
    if (goes_on && Semaphore(SetOf(headers()), IPCBUF_SODACK) < IPCBUF_XFERS) {
      ChangeSemaphores(SetOf(headers()), {{IPCBUF_SODACK, 1, 0}});
    }
    start.header.assign(reinterpret_cast<const char*>(block.bytes.data()),
                        block.bytes.size());
    header_ends_transfer_ = block.is_last;
    if (block.bytes.empty()) {
      IQRM_RETURN_IF_ERROR(
          Check(MoveOn(headers(), Idle(headers())), "be read"));
    }
  }
  return start;
}

absl::StatusOr<Rings::Input> PsrdadaReader::Read() {
  if (is_stopped()) return absl::CancelledError();
  IQRM_ASSIGN_OR_RETURN(const Rings::Input block, Look(data()));
  const ipcsync_t& sync = *data()->sync;
  if (Semaphore(SetOf(headers()), IPCBUF_FULL) > 1 &&
      sync.w_xfer == sync.r_xfers[data()->iread] &&
      !std::exchange(has_warned_, true)) {
    Warn(
        name(),
        ": has a further header, though its observation has not ended. If its "
        "writer was killed, later data gets wrong headers; make the ring anew");
  }
  return block;
}

absl::Status PsrdadaReader::Release() {
  return Check(MoveOn(data(), Marked(kHeaderLeft)), "be read");
}

absl::Status PsrdadaReader::End() {
  IQRM_RETURN_IF_ERROR(Release());
  return ReleaseHeader();
}

absl::Status PsrdadaReader::ReleaseHeader() {
  StateOf(data()) = Idle(data());
  return Check(MoveOn(headers(), Idle(headers())), "be read");
}

absl::StatusOr<Rings::Input> PsrdadaReader::Look(ipcbuf_t* ring) {
  IQRM_RETURN_IF_ERROR(Await(SetOf(ring), IPCBUF_FULL, {}));
  ipcsync_t& sync = *ring->sync;
  const size_t transfer = TransferOf(ring);
  uint64_t& block = sync.r_bufs[ring->iread];
  if (PhaseOf(ring) != kInTransfer) {
    // For headers it may already name a later one, and none is ever skipped.
    if (ring == data()) block = sync.s_buf[transfer];
    StateOf(ring) = Marked(kInTransfer);
    IQRM_RETURN_IF_ERROR(Check(
        ChangeSemaphores(SetOf(ring), {{IPCBUF_SODACK, 1, 0}}), "be read"));
  }
  const size_t begin =
      block == sync.s_buf[transfer] ? sync.s_byte[transfer] : 0;
  const size_t end = IsAtLast(ring) ? sync.e_byte[transfer] : sync.bufsz;
  return Rings::Input{
      std::as_bytes(std::span(ring->buffer[block % sync.nbufs], end))
          .subspan(std::min(begin, end)),
      IsAtLast(ring)};
}

}  // namespace iqrm
