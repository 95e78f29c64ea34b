#include "client/dada/psrdada_reader.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <vector>

#include "client/formats/files/messages.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

// A ring has a slot for each reader, which holds its place. These states of our
// own mark the slot as ours. The library takes any of them for kReading.
enum SlotState { kOursIdle = 100, kOursReading, kOursHeaderLeft };

int& StateOf(const ipcbuf_t* ring) { return ring->sync->r_states[ring->iread]; }
int SetOf(const ipcbuf_t* ring) { return ring->semid_data[ring->iread]; }
bool IsShared(const ipcbuf_t* ring) { return ring->sync->n_readers > 1; }
int IdleState(const ipcbuf_t* ring) {
  return IsShared(ring) ? +kOursIdle : +kDetached;
}

bool IsInTransfer(const ipcbuf_t* ring) {
  return StateOf(ring) == kOursReading || StateOf(ring) == kReading;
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

// The slots that filters have kept beyond their end. This one has its lock.
std::vector<int> KeptSlots(const ipcbuf_t* ring) {
  const int slots = ring->sync->n_readers;
  const int other_readers =
      slots - 1 - Semaphore(ring->semid_connect, IPCBUF_READ);
  int taken = 0;
  std::vector<int> ours;
  for (int slot = 0; slot < slots; ++slot) {
    if (Semaphore(ring->semid_data[slot], IPCBUF_READER_CONN) > 0) continue;
    ++taken;
    if (ring->sync->r_states[slot] >= kOursIdle) ours.push_back(slot);
  }
  const auto are_all_kept = [&] {
    return std::ssize(ours) <= taken - other_readers;
  };
  if (are_all_kept()) return ours;
  // Another filter still runs. One in another container has no number here.
  std::erase_if(ours, [&](int slot) {
    const pid_t owner =
        semctl(ring->semid_data[slot], IPCBUF_READER_CONN, GETPID);
    return owner > 0 && owner != getpid() &&
           (kill(owner, 0) == 0 || errno == EPERM);
  });
  return are_all_kept() ? ours : std::vector<int>();
}

}  // namespace

absl::Status PsrdadaReader::Lock() {
  IQRM_RETURN_IF_ERROR(LockSlot(data(), 0));
  IQRM_RETURN_IF_ERROR(LockSlot(headers(), data()->iread));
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
absl::Status PsrdadaReader::LockSlot(ipcbuf_t* ring, int preferred) {
  const auto full = [&] {
    return FileError(
        name(),
        "already has all its readers; dada_db -r makes a ring with more");
  };
  if (!ChangeSemaphores(ring->semid_connect,
                        {{IPCBUF_READ, -1, IPC_NOWAIT | SEM_UNDO}})) {
    return full();
  }
  if (const std::vector<int> kept = KeptSlots(ring); !kept.empty()) {
    ring->iread = std::ranges::count(kept, preferred) ? preferred : kept[0];
    // This records the new owner.
    return Check(ChangeSemaphores(SetOf(ring), {{IPCBUF_READER_CONN, 1, 0},
                                                {IPCBUF_READER_CONN, -1, 0}}),
                 "be locked");
  }
  std::vector<int> slots(ring->sync->n_readers);
  for (size_t i = 0; i < slots.size(); ++i)
    slots[i] = (preferred + i) % slots.size();
  std::ranges::stable_sort(slots, {},
                           [&](int slot) { return ring->sync->r_bufs[slot]; });
  const int16_t flags = IPC_NOWAIT | (IsShared(ring) ? 0 : SEM_UNDO);
  for (const int slot : slots) {
    if (!ChangeSemaphores(ring->semid_data[slot],
                          {{IPCBUF_READER_CONN, -1, flags}}))
      continue;
    ring->iread = slot;
    if (StateOf(ring) < kOursIdle) {
      StateOf(ring) = IsInTransfer(ring) ? kOursReading : IdleState(ring);
    }
    return absl::OkStatus();
  }
  return full();
}

absl::StatusOr<Rings::Start> PsrdadaReader::Begin() {
  if (StateOf(data()) == kOursHeaderLeft) IQRM_RETURN_IF_ERROR(ReleaseHeader());
  Rings::Start start;
  if (IsInTransfer(data())) {
    const ipcsync_t& sync = *data()->sync;
    const size_t transfer = TransferOf(data());
    const uint64_t blocks = sync.r_bufs[data()->iread] - sync.s_buf[transfer];
    start.position =
        blocks > 0 ? blocks * sync.bufsz - sync.s_byte[transfer] : 0;
  }
  // A reader of another kind may have taken the header with it.
  has_header_ = !start.position || Semaphore(SetOf(headers()), IPCBUF_FULL) > 0;
  while (has_header_ && start.header.empty()) {
    const bool goes_on = IsInTransfer(headers());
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
          Check(MoveOn(headers(), IdleState(headers())), "be read"));
    }
  }
  return start;
}

absl::StatusOr<Rings::Input> PsrdadaReader::Read() {
  if (is_stopped()) return absl::CancelledError();
  return Look(data());
}

absl::Status PsrdadaReader::Release() {
  return Check(
      MoveOn(data(), has_header_ ? kOursHeaderLeft : IdleState(data())),
      "be read");
}

absl::Status PsrdadaReader::End() {
  IQRM_RETURN_IF_ERROR(Release());
  return has_header_ ? ReleaseHeader() : absl::OkStatus();
}

absl::Status PsrdadaReader::ReleaseHeader() {
  StateOf(data()) = IdleState(data());
  return Check(MoveOn(headers(), IdleState(headers())), "be read");
}

absl::StatusOr<Rings::Input> PsrdadaReader::Look(ipcbuf_t* ring) {
  IQRM_RETURN_IF_ERROR(Await(SetOf(ring), IPCBUF_FULL, {}));
  ipcsync_t& sync = *ring->sync;
  const size_t transfer = TransferOf(ring);
  uint64_t& block = sync.r_bufs[ring->iread];
  if (!IsInTransfer(ring)) {
    // For headers it may already name a later one, and none is ever skipped.
    if (ring == data()) block = sync.s_buf[transfer];
    StateOf(ring) = kOursReading;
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
