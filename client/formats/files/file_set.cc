#include "client/formats/files/file_set.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "core/base/crew.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

std::string_view AsText(std::span<const std::byte> bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

// Several times faster than memmem, as the test of both ends takes vectors.
// `word` is not empty.
bool Contains(std::string_view text, std::string_view word) {
  constexpr size_t kRun = 256;
  const size_t last = word.size() - 1;
  for (; text.size() >= kRun + last; text.remove_prefix(kRun)) {
    uint8_t least = UINT8_MAX;
    for (size_t i = 0; i < kRun; ++i) {
      least = std::min<uint8_t>(
          least, (text[i] ^ word[0]) | (text[i + last] ^ word[last]));
    }
    if (least == 0 &&
        memmem(text.data(), kRun + last, word.data(), word.size())) {
      return true;
    }
  }
  return text.find(word) != text.npos;
}

}  // namespace

FileSet::FileSet(InputFile& open, std::vector<Part> parts,
                 std::string_view magic)
    : open_(open), parts_(std::move(parts)), magic_(magic) {
  for (const Part& part : parts_) {
    longest_repeat_ = std::max(longest_repeat_, part.repeated_bytes);
  }
}

absl::StatusOr<size_t> FileSet::Read(size_t count, Buffer& buffer,
                                     size_t offset) {
  if (started_ == 0) IQRM_RETURN_IF_ERROR(NextFile().status());
  IQRM_RETURN_IF_ERROR(CheckViewed());
  size_t done = 0;
  for (bool more = true; more;) {
    Part& part = parts_[index()];
    const size_t zeros = std::min<uint64_t>(count - done, part.gap_bytes);
    buffer.resize(std::max(buffer.size(), offset + done + zeros));
    std::fill_n(buffer.data() + offset + done, zeros, std::byte{0});
    Owe({Step::kGap, zeros});
    part.gap_bytes -= zeros;
    done += zeros;

    IQRM_ASSIGN_OR_RETURN(
        const size_t got,
        file().Read(std::min<uint64_t>(count - done, part.sample_bytes), buffer,
                    offset + done));
    IQRM_RETURN_IF_ERROR(
        CheckForHeader(std::span(buffer).subspan(offset + done, got)));
    Owe({Step::kSamples, got});
    KeepEnd(std::span(buffer).subspan(offset + done, got), last_samples_);
    part.sample_bytes -= got;
    done += got;
    if (done == count) break;
    IQRM_ASSIGN_OR_RETURN(more, NextFile());
  }
  return done;
}

absl::StatusOr<std::span<const std::byte>> FileSet::View(
    size_t spectra, size_t spectrum_bytes) {
  if (started_ == 0) IQRM_RETURN_IF_ERROR(NextFile().status());
  IQRM_RETURN_IF_ERROR(CheckViewed());
  Part& part = parts_[index()];
  const size_t count = spectra * spectrum_bytes;
  const bool is_possible = !is_copying() && part.gap_bytes == 0 &&
                           part.sample_bytes >= count &&
                           spectrum_bytes >= magic_.size();
  const auto bytes = file().View(is_possible ? count : 0);
  part.sample_bytes -= bytes.size();
  viewed_ = AsText(bytes);
  spectrum_bytes_ = spectrum_bytes;
  return bytes;
}

// Once the caller has been through the view. To skim it first can halve the
// speed at which memory then serves the statistics.
absl::Status FileSet::CheckViewed() {
  const std::string_view text = std::exchange(viewed_, {});
  if (magic_.empty()) return absl::OkStatus();
  for (size_t at = 0; at < text.size(); at += spectrum_bytes_) {
    if (text[at] == magic_[0] && text.substr(at).starts_with(magic_)) {
      return SecondHeader();
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> FileSet::NextFile() {
  if (started_ == parts_.size()) return false;
  if (started_ > 0) IQRM_RETURN_IF_ERROR(PassRest());
  const Part& part = parts_[started_++];
  opened_.reset();
  if (part.name != open_.name()) {
    IQRM_ASSIGN_OR_RETURN(opened_, InputFile::Open(part.name));
  }
  last_read_.clear();
  Buffer header;
  IQRM_ASSIGN_OR_RETURN(size_t got, file().Read(part.header_bytes, header));
  Owe({Step::kNewCopy, 0, part.name});
  Owe({Step::kVerbatim, 0, std::string(AsText(std::span(header).first(got)))});
  IQRM_ASSIGN_OR_RETURN(got, file().Read(part.repeated_bytes, header));
  const std::string repeated(AsText(std::span(header).first(got)));
  if (last_samples_.size() < part.repeated_bytes ||
      last_samples_.compare(last_samples_.size() - part.repeated_bytes, got,
                            repeated) != 0) {
    return file().Error(
        "its first ", got,
        " bytes should repeat those of the file before, and do not");
  }
  Owe({Step::kRepeat, 0, repeated, part.repeated_bytes});
  return true;
}

absl::Status FileSet::PassRest() {
  for (Buffer buffer;;) {
    IQRM_ASSIGN_OR_RETURN(const size_t got, file().Read(1 << 16, buffer));
    const auto bytes = std::span(buffer).first(got);
    IQRM_RETURN_IF_ERROR(CheckForHeader(bytes));
    Owe({Step::kVerbatim, 0, std::string(AsText(bytes))});
    IQRM_RETURN_IF_ERROR(Write({}));
    if (got == 0) return absl::OkStatus();
  }
}

absl::Status FileSet::CheckForHeader(std::span<const std::byte> just_read) {
  if (magic_.empty()) return absl::OkStatus();
  const std::string_view text = AsText(just_read);
  const std::string join =
      last_read_ + std::string(text.substr(0, magic_.size()));
  std::atomic<bool> is_found = Contains(join, magic_);
  ForStretches(text.size(), 1, [&](Range part) {
    if (Contains(text.substr(part.begin, part.size() + magic_.size()),
                 magic_)) {
      is_found = true;
    }
  });
  if (is_found) return SecondHeader();
  const std::string_view last = text.size() > magic_.size() ? text : join;
  last_read_ = last.substr(last.size() - std::min(last.size(), magic_.size()));
  return absl::OkStatus();
}

absl::Status FileSet::SecondHeader() {
  return file().Error(
      "holds a second header, so it is several files run together; name them "
      "one by one, and they are read as one observation");
}

void FileSet::KeepEnd(std::span<const std::byte> more, std::string& end) const {
  end += AsText(more.last(std::min<uint64_t>(more.size(), longest_repeat_)));
  if (end.size() > 2 * longest_repeat_) {
    end.erase(0, end.size() - longest_repeat_);
  }
}

void FileSet::Owe(Step step) {
  if (!is_copying() || (step.count == 0 && step.text.empty())) return;
  if (step.count > 0 && !steps_.empty() && steps_.back().kind == step.kind) {
    steps_.back().count += step.count;
  } else {
    steps_.push_back(std::move(step));
  }
}

absl::Status FileSet::Write(std::span<const std::byte> bytes) {
  for (; !steps_.empty(); steps_.pop_front()) {
    Step& step = steps_.front();
    const size_t count = std::min<uint64_t>(step.count, bytes.size());
    if (step.kind == Step::kNewCopy) {
      if (copy_) IQRM_RETURN_IF_ERROR(copy_->Commit());
      IQRM_ASSIGN_OR_RETURN(copy_, create_(step.text));
    } else if (step.kind == Step::kVerbatim) {
      IQRM_RETURN_IF_ERROR(copy_->Write(step.text));
    } else if (step.kind == Step::kRepeat) {
      IQRM_RETURN_IF_ERROR(copy_->Write(last_written_.substr(
          last_written_.size() - step.back, step.text.size())));
    } else if (step.kind == Step::kSamples && count > 0) {
      IQRM_RETURN_IF_ERROR(copy_->Write(bytes.first(count)));
    }
    KeepEnd(bytes.first(count), last_written_);
    bytes = bytes.subspan(count);
    step.count -= count;
    if (step.count > 0) break;
  }
  return absl::OkStatus();
}

absl::Status FileSet::WriteAndReuse(Buffer& buffer, size_t count) {
  IQRM_RETURN_IF_ERROR(Write({}));
  // A small block is not worth a thread, nor a large one the memory.
  if (longest_repeat_ > 0 || count < (256 << 10) || count > (16 << 20) ||
      steps_.empty() || steps_.front().kind != Step::kSamples ||
      steps_.front().count < count) {
    return Write(std::span(buffer).first(count));
  }
  steps_.front().count -= count;
  return copy_->WriteBehind(buffer, count);
}

absl::Status FileSet::Finish() {
  // Also without a copy: a pipe's writer would fail, and a header may follow.
  IQRM_RETURN_IF_ERROR(PassRest());
  return copy_ ? std::exchange(copy_, nullptr)->Commit() : absl::OkStatus();
}

}  // namespace iqrm
