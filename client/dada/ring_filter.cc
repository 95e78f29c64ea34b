#include "client/dada/ring_filter.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "absl/strings/str_format.h"
#include "client/dada/resumption.h"
#include "client/dada/ring_header.h"
#include "core/base/crew.h"
#include "core/base/status_macros.h"
#include "core/base/time.h"

namespace iqrm {

absl::Status RingFilter::RunObservation() {
  IQRM_ASSIGN_OR_RETURN(const Rings::Start start, rings_.Begin());
  metrics_.observations.Increment();
  name_ = absl::StrCat("observation ", observation_);
  failing_ = false;

  RingStream stream(rings_, !options_.output.empty());
  absl::Status status = SeeThrough(start, stream);
  if (status.ok()) status = stream.Finish();
  if (status.ok()) Tell(name_ + ": ended");
  if (absl::IsCancelled(status)) {
    Warn(name_, ": the output ring stayed full, so its end was not passed on");
  }
  ++observation_;
  return status;
}

absl::Status RingFilter::SeeThrough(const Rings::Start& start,
                                    RingStream& stream) {
  absl::StatusOr<Plan> plan = MakePlan(start.header);
  std::optional<std::string> header = start.header;
  if (start.position) {
    IQRM_ASSIGN_OR_RETURN(header,
                          Rejoin(start, plan.ok() ? &*plan : nullptr, stream));
    if (!header) return absl::OkStatus();
  }
  if (!plan.ok()) {
    Warn(plan.status().message(), ". All of ", name_, " passes unchanged");
  }
  IQRM_RETURN_IF_ERROR(stream.BeginOutput(*header));
  return plan.ok() ? Follow(*plan, stream) : PassThrough(stream);
}

absl::StatusOr<std::optional<std::string>> RingFilter::Rejoin(
    const Rings::Start& start, Plan* plan, RingStream& stream) {
  const size_t block = rings_.input_block_bytes();
  FrameShape* const shape = plan ? &plan->data.shape : nullptr;
  const Unit unit = shape
                        ? Unit{shape->bytes(),
                               shape->samples * plan->data.info.sample_seconds,
                               shape->leading_bytes}
                        : Unit{block};
  const Resumption at = Resume(start, unit, block, !options_.output.empty());
  const uint64_t position = start.position.value_or(0);
  IQRM_ASSIGN_OR_RETURN(uint64_t skipped, stream.Skip(at.start - position));
  const uint64_t lost =
      std::max(position + skipped, at.lost_from) - at.lost_from;
  metrics_.skipped.Increment(1. * lost / block);
  Tell(absl::StrCat(name_, ": another reader began it; ", lost,
                    " bytes are lost, up to byte ", position + skipped));
  if (!at.header) {
    Warn(name_, ": its header cannot give a later start; skipping to the next");
    do {
      IQRM_ASSIGN_OR_RETURN(skipped, stream.Skip(block));
      metrics_.skipped.Increment(1. * skipped / block);
    } while (skipped > 0);
  }
  IQRM_ASSIGN_OR_RETURN(const bool has_more, stream.HasMore());
  if (!has_more) return std::nullopt;
  if (!shape) return at.header;
  shape->leading_bytes = 0;
  for (BeamMasker& beam : plan->beams) {
    beam.StartAt((at.start - unit.lead) / unit.bytes * shape->samples);
  }
  return at.header;
}

absl::StatusOr<RingFilter::Plan> RingFilter::MakePlan(
    const std::string& header) const {
  const MaskCommand& command = options_.command;
  Plan plan;
  IQRM_ASSIGN_OR_RETURN(plan.data, DescribeRing(name_, header, command.read,
                                                rings_.input_block_bytes()));
  InputInfo& info = plan.data.info;
  const FrameShape& shape = plan.data.shape;
  IQRM_RETURN_IF_ERROR(OverrideBand(command, info));
  IQRM_RETURN_IF_ERROR(CheckBlockFits(
      name_,
      (1. * BlockSamples(command, info) / shape.samples + 1) * shape.bytes()));
  IQRM_ASSIGN_OR_RETURN(const std::vector<uint32_t> ignored,
                        ResolveChannelRanges(options_.ignored, info));
  plan.beams.reserve(info.beams);
  for (uint32_t beam = 0; beam < info.beams; ++beam) {
    // By number, because the headers of two pointings can be the same.
    plan.beams.emplace_back(command, info, beam, ignored, masker_)
        .beam()
        .options()
        .pointing = name_;
  }
  Tell(absl::StrFormat(
      "%s: %s; %d x %d channels of %d bits; source %s, MJD %.9f", name_,
      info.format, info.beams, info.channels, info.bits, Excerpt(info.source),
      info.start_mjd));
  return plan;
}

absl::Status RingFilter::Follow(Plan& plan, RingStream& stream) {
  Frames frames(name_, plan.data.shape, stream);
  const size_t block_samples = BlockSamples(options_.command, plan.data.info);
  const size_t count = plan.beams.size();
  const Crew crew(options_.command.threads,
                  count * block_samples * plan.data.info.channels);
  const size_t threads = crew.threads();
  // Each thread asks a server for all its beams at once. Otherwise it takes
  // them one by one, and cleans each while it is in the cache.
  const size_t group =
      masker_.waits_for_server() ? (count + threads - 1) / threads : 1;
  std::vector<absl::Status> outcomes(count);
  const auto mask_and_clean = [&](size_t index) {
    const size_t first = index * group;
    std::vector<Block> blocks;
    for (size_t b = first; b < std::min(first + group, count); ++b) {
      blocks.push_back(frames.BlockOf(b));
    }
    size_t b = first;
    for (const absl::Status& masked : BeamMasker::MaskMany(
             std::span(plan.beams).subspan(first, blocks.size()), blocks)) {
      const bool cleans = masked.ok() && !options_.output.empty();
      outcomes[b] = cleans ? frames.Clean(b, plan.beams[b].beam()) : masked;
      ++b;
    }
  };
  while (true) {
    IQRM_ASSIGN_OR_RETURN(const size_t loaded, frames.Load(block_samples));
    if (loaded == 0) break;
    const Clock::time_point start = Clock::now();
    ParallelFor((count + group - 1) / group, mask_and_clean);
    metrics_.block_seconds.Observe(
        std::chrono::duration<double>(Clock::now() - start).count());
    Report(plan, outcomes);
  }
  frames.WarnOfStrayBytes();
  return absl::OkStatus();
}

absl::Status RingFilter::PassThrough(RingStream& stream) {
  for (Buffer spare;;) {
    IQRM_ASSIGN_OR_RETURN(const std::span<std::byte> bytes,
                          stream.Take(rings_.input_block_bytes(), spare));
    if (bytes.empty()) return absl::OkStatus();
    metrics_.blocks.Increment();
    metrics_.unmasked.Increment();
    IQRM_RETURN_IF_ERROR(stream.PassOn(bytes));
  }
}

void RingFilter::Report(const Plan& plan,
                        const std::vector<absl::Status>& outcomes) {
  bool has_failed = false;
  std::string lines;  // In one write, which a kill seldom cuts.
  for (size_t beam = 0; beam < outcomes.size(); ++beam) {
    const BlockMask& block = plan.beams[beam].block();
    metrics_.blocks.Increment();
    if (!outcomes[beam].ok()) {
      metrics_.unmasked.Increment();
      has_failed = true;
      if (std::exchange(failing_, true)) continue;
      Warn(name_, ": blocks pass unchanged from block ", block.index,
           " of beam ", beam, ": ", outcomes[beam].message());
      continue;
    }
    if (const auto advice = AdviceOnSteps(plan.beams[beam].beam());
        advice && !std::exchange(has_advised_, true)) {
      Warn(name_, ": ", *advice);
    }
    if (masks_) {
      absl::StrAppend(&lines, R"({"observation":)", observation_, ",",
                      JsonLine(block).substr(1));
    }
  }
  if (std::exchange(failing_, has_failed) && !has_failed) {
    Tell(absl::StrCat(name_, ": masking again from block ",
                      plan.beams[0].block().index));
  }
  if (masks_ && !(*masks_ << lines).flush()) {
    Warn("--masks: cannot be written; going on without it");
    masks_ = nullptr;
  }
}

}  // namespace iqrm
