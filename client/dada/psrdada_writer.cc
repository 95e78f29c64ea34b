#include "client/dada/psrdada_writer.h"

#include <algorithm>
#include <chrono>
#include <numeric>
#include <thread>

#include "client/formats/files/messages.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

using namespace std::chrono_literals;

// After a stop, how long the next reader has to make room for what is in hand.
constexpr auto kGrace = 2s;
// Some readers keep a header for as long as its observation lasts.
constexpr auto kTimeToClear = 1s;

std::span<std::byte> BlockAt(const ipcbuf_t* ring, uint64_t number) {
  return std::as_writable_bytes(
      std::span(ring->buffer[number % ring->sync->nbufs], ring->sync->bufsz));
}

size_t LastTransfer(const ipcsync_t& sync) {
  return (sync.w_xfer - 1) % IPCBUF_XFERS;
}

// Whether every reader has finished with every block.
bool IsCleared(const ipcbuf_t* ring) {
  const int filled =
      std::accumulate(ring->count, ring->count + ring->sync->nbufs, 0);
  return std::all_of(
      ring->semid_data, ring->semid_data + ring->sync->n_readers,
      [&](int set) { return Semaphore(set, IPCBUF_CLEAR) >= filled; });
}

}  // namespace

// The library's own lock would wait, and forget whether a transfer is open.
absl::Status PsrdadaWriter::Lock() {
  for (ipcbuf_t* ring : {headers(), data()}) {
    if (!ChangeSemaphores(ring->semid_connect,
                          {{IPCBUF_WRITE, -1, IPC_NOWAIT | SEM_UNDO}})) {
      return FileError(name(), "already has a writer");
    }
    ring->xfer = ring->sync->w_xfer % IPCBUF_XFERS;
  }
  const ipcsync_t& sync = *headers()->sync;
  const uint64_t ended =
      sync.w_xfer > 0 ? sync.e_buf[LastTransfer(sync)] + 1 : 0;
  headers()->state = sync.w_buf_curr > ended ? kWriting : kWriter;
  data()->state = data()->sync->w_state == kWriting ? kWriting : kWriter;
  return absl::OkStatus();
}

absl::StatusOr<Rings::Passed> PsrdadaWriter::EndLatest() {
  // A header that is claimed and not published never got out. Its transfer
  // stays open for the next.
  const ipcsync_t& header_sync = *headers()->sync;
  if (ipcbuf_is_writing(data()) &&
      header_sync.w_buf_next == header_sync.w_buf_curr) {
    IQRM_RETURN_IF_ERROR(Claim().status());
    IQRM_RETURN_IF_ERROR(Publish(0, /*is_last=*/true));
  }
  const ipcsync_t& sync = *data()->sync;
  if (header_sync.w_buf_curr == 0 || sync.w_xfer == 0) return Rings::Passed();
  const std::span<const std::byte> header =
      BlockAt(headers(), header_sync.w_buf_curr - 1);
  const size_t last = LastTransfer(sync);
  return Rings::Passed{
      {reinterpret_cast<const char*>(header.data()), header.size()},
      (sync.e_buf[last] - sync.s_buf[last]) * sync.bufsz + sync.e_byte[last]};
}

absl::Status PsrdadaWriter::Begin(const std::string& header,
                                  bool ends_transfer) {
  ipcbuf_t* const ring = headers();
  ipcsync_t& sync = *ring->sync;
  IQRM_RETURN_IF_ERROR(AwaitHeaderTaken());
  if (ends_transfer) IQRM_RETURN_IF_ERROR(AwaitReaders(ring, IPCBUF_EODACK));
  if (ipcbuf_is_writing(ring)) {
    // A reader that locks afresh starts here, and acknowledges that.
    sync.s_buf[ring->xfer] = sync.w_buf_curr;
    for (const int set : std::span(ring->semid_data, sync.n_readers)) {
      if (Semaphore(set, IPCBUF_SODACK) < IPCBUF_XFERS) continue;
      ChangeSemaphores(set, {{IPCBUF_SODACK, -1, IPC_NOWAIT}});
    }
  }
  IQRM_RETURN_IF_ERROR(BeginTransfer(ring));
  IQRM_RETURN_IF_ERROR(AwaitRoom(ring));
  sync.w_buf_next = sync.w_buf_curr;
  char* const block = ipcbuf_get_next_write(ring);
  IQRM_RETURN_IF_ERROR(Check(block != nullptr, "take a header"));
  std::fill(std::ranges::copy(header, block).out, block + sync.bufsz, 0);
  // First, so that no header is ever without its transfer.
  IQRM_RETURN_IF_ERROR(BeginTransfer(data()));
  if (ends_transfer) ipcbuf_enable_eod(ring);
  const bool is_filled = ipcbuf_mark_filled(ring, sync.bufsz) == 0;
  sync.w_state = kDetached;  // For a writer of another kind, after this one.
  return Check(is_filled, "take a header");
}

absl::StatusOr<std::span<std::byte>> PsrdadaWriter::Claim() {
  ipcsync_t& sync = *data()->sync;
  IQRM_RETURN_IF_ERROR(AwaitRoom(data()));
  sync.w_buf_next = sync.w_buf_curr;  // Another filter may have claimed it.
  IQRM_RETURN_IF_ERROR(
      Check(ipcbuf_get_next_write(data()) != nullptr, "be written"));
  return BlockAt(data(), sync.w_buf_curr);
}

absl::Status PsrdadaWriter::Publish(size_t bytes, bool is_last) {
  ipcsync_t& sync = *data()->sync;
  if (is_last) {
    std::ranges::fill(BlockAt(data(), sync.w_buf_curr).subspan(bytes),
                      std::byte{});
    IQRM_RETURN_IF_ERROR(AwaitReaders(data(), IPCBUF_EODACK));
    // The library claims an empty block itself.
    if (bytes == 0) sync.w_buf_next = sync.w_buf_curr;
    if (bytes == sync.bufsz) ipcbuf_enable_eod(data());
  }
  const bool is_filled = ipcbuf_mark_filled(data(), bytes) == 0;
  if (is_last) sync.w_state = kDetached;
  return Check(is_filled, "be written");
}

absl::Status PsrdadaWriter::AwaitReaders(const ipcbuf_t* ring,
                                         uint16_t semaphore) {
  for (const int set : std::span(ring->semid_data, ring->sync->n_readers)) {
    IQRM_RETURN_IF_ERROR(Await(set, semaphore, kGrace));
  }
  return absl::OkStatus();
}

absl::Status PsrdadaWriter::AwaitRoom(const ipcbuf_t* ring) {
  const bool is_free =
      ring->count[ring->sync->w_buf_curr % ring->sync->nbufs] == 0;
  return is_free ? absl::OkStatus() : AwaitReaders(ring, IPCBUF_CLEAR);
}

// A reader that locks afresh can skip all but the newest header. It chooses
// only once it runs, so it is given time to clear the last too.
absl::Status PsrdadaWriter::AwaitHeaderTaken() {
  for (auto taken = Clock::now();
       !IsCleared(headers()) && Clock::now() - taken < kTimeToClear;) {
    if (Unread(headers()) > 0) taken = Clock::now();
    if (is_stopped()) return absl::CancelledError();
    std::this_thread::sleep_for(5ms);
  }
  return absl::OkStatus();
}

absl::Status PsrdadaWriter::BeginTransfer(ipcbuf_t* ring) {
  if (ipcbuf_is_writing(ring)) return absl::OkStatus();
  IQRM_RETURN_IF_ERROR(AwaitReaders(ring, IPCBUF_SODACK));
  ring->sync->w_buf_next =
      std::max(ring->sync->w_buf_next, ring->sync->w_buf_curr);
  return Check(ipcbuf_enable_sod(ring, ring->sync->w_buf_curr, 0) == 0,
               "be written");
}

}  // namespace iqrm
