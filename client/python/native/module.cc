// iqrm_client._core: core's functions, without the interpreter lock. The
// package hands it only arrays that native.py has found it can read.

#include <pybind11/pybind11.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "client/python/native/dictionaries.h"
#include "core/base/status_macros.h"
#include "core/request/internal.h"
#include "iqrm/beam.h"
#include "iqrm/votes.h"

namespace iqrm {
namespace {

template <typename Work>
void Run(Work work) {
  const py::gil_scoped_release unlocked;
  if (const absl::Status status = work(); !status.ok()) {
    throw py::value_error(std::string(status.message()));
  }
}

MaskRequest ReadRequest(py::handle fields, py::handle block) {
  auto request = Read<MaskRequest>(fields);
  if (!block.is_none()) request.block = Read<Block>(block);
  return request;
}

py::object Mask(py::handle fields, py::handle block, py::handle rules) {
  MaskRequest request = ReadRequest(fields, block);
  const auto policy = Read<Policy>(rules);
  MaskResult result;
  Run([&] {
    IQRM_RETURN_IF_ERROR(ValidateRequest(request, kNoLimits));
    IQRM_ASSIGN_OR_RETURN(result, MaskUnder(policy, std::move(request)));
    return absl::OkStatus();
  });
  return Write(result);
}

py::object Reduce(py::handle fields, py::handle block, py::handle rules) {
  MaskRequest request = ReadRequest(fields, block);
  const auto policy = Read<Policy>(rules);
  Run([&] {
    IQRM_RETURN_IF_ERROR(ValidateRequest(request, kNoLimits));
    return ReduceValid(policy, request);
  });
  return Write(request);
}

// The set of channels that each voter votes against.
py::dict Votes(py::handle spectrum, uint32_t radius, double threshold) {
  const auto values = Read<std::vector<float>>(spectrum);
  std::vector<std::vector<uint32_t>> votes;
  Run([&] {
    votes = ListVotes(values, radius, threshold);
    return absl::OkStatus();
  });
  py::dict cast;
  for (size_t voter = 0; voter < votes.size(); ++voter) {
    if (votes[voter].empty()) continue;
    cast[py::int_(voter)] = py::set(Write(votes[voter]));
  }
  return cast;
}

py::object MaskNext(Beam& beam, py::handle fields, py::handle block,
                    bool cleans) {
  MaskRequest request = ReadRequest(fields, block);
  request.brings_memory = !fields["memory"].is_none();
  if (cleans) request.survey = std::make_shared<Survey>();
  Run([&] { return beam.Mask(std::move(request)); });
  MaskResult result = beam.result();
  return Write(result);
}

double Clean(Beam& beam, py::handle samples) {
  const auto block = Read<MutableBlock>(samples);
  Run([&] { return beam.Clean(block); });
  return beam.removed();
}

// The number of each choice, by its name.
template <typename Choice>
py::dict Choices(std::string_view (*name_of)(Choice)) {
  py::dict choices;
  for (int i = 0; !name_of(Choice{i}).empty(); ++i) {
    choices[py::str(name_of(Choice{i}))] = i;
  }
  return choices;
}

void BindBeam(py::class_<Beam> type) {
  type.def(py::init([](py::handle options, py::handle past) {
        return Beam(Read<BeamOptions>(options), Read<BeamPast>(past));
      }))
      .def("mask", MaskNext)
      .def("clean", Clean)
      .def("recall",
           [](const Beam& beam, py::handle scope) {
             return py::bytes(beam.Recall(Read<BeamScope>(scope)));
           })
      .def("keep",
           [](Beam& beam, py::handle scope, py::handle result,
              py::handle options) {
             beam.Keep(Read<BeamScope>(scope), Read<MaskResult>(result),
                       Read<MaskOptions>(options).method);
           })
      .def("sequence", [](const Beam& beam) { return beam.past().sequence; })
      .def("past", [](const Beam& beam) {
        BeamPast past = beam.past();
        return Write(past);
      });
}

}  // namespace
}  // namespace iqrm

PYBIND11_MODULE(_core, module) {
  module.def("mask", iqrm::Mask);
  module.def("reduce", iqrm::Reduce);
  module.def("votes", iqrm::Votes);
  module.attr("REPLACEMENTS") = iqrm::Choices(iqrm::ReplacementName);
  module.attr("FILTERS") = iqrm::Choices(iqrm::FilterName);
  iqrm::BindBeam({module, "Beam"});
}
