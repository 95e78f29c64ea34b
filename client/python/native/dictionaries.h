// Core's structs to and from Python dictionaries, whose keys are the names in
// mask_service.proto or iqrm/beam.h. Pickled beams hold them, so none may
// change. A key that is missing or None leaves a field's default.

#ifndef IQRM_CLIENT_PYTHON_NATIVE_DICTIONARIES_H_
#define IQRM_CLIENT_PYTHON_NATIVE_DICTIONARIES_H_

#include <pybind11/pybind11.h>

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "core/request/internal.h"
#include "iqrm/beam.h"

namespace iqrm {

namespace py = pybind11;

template <typename T, typename... Choices>
concept OneOf = (std::same_as<T, Choices> || ...);

// Calls `visit` with the name and the value of each field of `record`.
template <typename T, typename Visitor>
void VisitFields(T& record, Visitor visit) {
#define IQRM_FIELD(name) visit(#name, record.name)
  if constexpr (OneOf<T, MaskOptions, PolicyRule>) {
    IQRM_FIELD(radius), IQRM_FIELD(threshold);
    IQRM_FIELD(method), IQRM_FIELD(time_threshold), IQRM_FIELD(keep_pulses);
  }
  if constexpr (OneOf<T, MaskRequest, MaskResult>) {
    IQRM_FIELD(sequence), IQRM_FIELD(memory), IQRM_FIELD(samples);
    IQRM_FIELD(lost_samples), IQRM_FIELD(lost_spectra);
  }
  if constexpr (OneOf<T, MaskOptions>) {
    IQRM_FIELD(ignored_channels), IQRM_FIELD(statistics);
  } else if constexpr (OneOf<T, PolicyRule>) {
    IQRM_FIELD(beams), IQRM_FIELD(ignored);
  } else if constexpr (OneOf<T, MaskRequest>) {
    IQRM_FIELD(beam), IQRM_FIELD(pointing);
    IQRM_FIELD(options), IQRM_FIELD(band), IQRM_FIELD(spectra);
    IQRM_FIELD(means), IQRM_FIELD(saturated_channels), IQRM_FIELD(bursts);
  } else if constexpr (OneOf<T, MaskResult>) {
    IQRM_FIELD(mask), IQRM_FIELD(applied);
    IQRM_FIELD(discard), IQRM_FIELD(masked_samples), IQRM_FIELD(kept_pulses);
  } else if constexpr (OneOf<T, Block, MutableBlock>) {
    IQRM_FIELD(channels), IQRM_FIELD(sample_type), IQRM_FIELD(layout);
    IQRM_FIELD(data), IQRM_FIELD(row_stride);
  } else if constexpr (OneOf<T, BeamOptions>) {
    IQRM_FIELD(name), IQRM_FIELD(replacement), IQRM_FIELD(value),
        IQRM_FIELD(seed), IQRM_FIELD(filter);
  } else if constexpr (OneOf<T, BeamScope>) {
    IQRM_FIELD(name), IQRM_FIELD(pointing), IQRM_FIELD(band),
        IQRM_FIELD(channels);
  } else if constexpr (OneOf<T, BeamPast>) {
    IQRM_FIELD(scope), IQRM_FIELD(sequence), IQRM_FIELD(memory),
        IQRM_FIELD(products);
  } else if constexpr (OneOf<T, BeamPast::Product>) {
    IQRM_FIELD(cleaner), IQRM_FIELD(first_level), IQRM_FIELD(noise);
  } else if constexpr (OneOf<T, CleanerMemory>) {
    IQRM_FIELD(levels), IQRM_FIELD(deviations), IQRM_FIELD(filter);
  } else if constexpr (OneOf<T, FilterMemory>) {
    IQRM_FIELD(levels), IQRM_FIELD(subbands);
  } else if constexpr (OneOf<T, Spectrum>) {
    IQRM_FIELD(values), IQRM_FIELD(statistic);
  } else if constexpr (OneOf<T, Band>) {
    IQRM_FIELD(first_channel_mhz), IQRM_FIELD(channel_width_mhz);
  } else if constexpr (OneOf<T, FrequencyRange>) {
    IQRM_FIELD(low_mhz), IQRM_FIELD(high_mhz);
  } else if constexpr (OneOf<T, Bursts>) {
    IQRM_FIELD(samples), IQRM_FIELD(energy);
    IQRM_FIELD(pulse_channels), IQRM_FIELD(pulses);
  } else if constexpr (OneOf<T, KeptPulse>) {
    IQRM_FIELD(first_sample), IQRM_FIELD(last_sample);
    IQRM_FIELD(first_channel), IQRM_FIELD(last_channel);
  } else {
    IQRM_FIELD(first), IQRM_FIELD(last);
  }
#undef IQRM_FIELD
}

// From the first to the last byte of an array whose strides are positive. It
// stays valid while the caller holds the array.
inline std::span<std::byte> BytesOf(py::handle array, bool writable) {
  const py::buffer_info info = array.cast<py::buffer>().request(writable);
  py::ssize_t size = info.itemsize;
  for (py::ssize_t axis = 0; axis < info.ndim; ++axis) {
    size += (info.shape[axis] - 1) * info.strides[axis];
  }
  return {static_cast<std::byte*>(info.ptr), static_cast<size_t>(size)};
}

template <typename T>
void Read(py::handle from, T& to) {
  if constexpr (std::is_arithmetic_v<T> || OneOf<T, std::string>) {
    to = from.cast<T>();
  } else if constexpr (std::is_enum_v<T>) {
    to = static_cast<T>(from.cast<int>());
  } else if constexpr (requires { to.has_value(); }) {
    Read(from, to.emplace(typename T::value_type()));
  } else if constexpr (requires { to.subspan(0); }) {
    to = BytesOf(from, !std::is_const_v<typename T::element_type>);
  } else if constexpr (requires { to.emplace_back(); }) {
    if constexpr (OneOf<typename T::value_type, float, uint8_t>) {
      if (PyObject_CheckBuffer(from.ptr())) {
        const std::span<std::byte> bytes = BytesOf(from, /*writable=*/false);
        to.resize(bytes.size() / sizeof(to[0]));
        std::memcpy(to.data(), bytes.data(), to.size() * sizeof(to[0]));
        return;
      }
    }
    for (const py::handle item : from) Read(item, to.emplace_back());
  } else {
    VisitFields(to, [from](const char* name, auto& field) {
      const py::handle item = PyDict_GetItemString(from.ptr(), name);
      try {
        if (item && !item.is_none()) Read(item, field);
      } catch (const py::cast_error&) {
        throw py::value_error(py::str("{}: {!r:.60} is of the wrong type, or "
                                      "out of range")
                                  .format(name, item));
      }
    });
  }
}

template <typename T>
T Read(py::handle from) {
  T value = {};
  Read(from, value);
  return value;
}

// Text becomes bytes, which the protocol's messages take for either.
template <typename T>
py::object Write(T& from) {
  if constexpr (std::is_arithmetic_v<T>) {
    return py::cast(from);
  } else if constexpr (std::is_enum_v<T>) {
    return py::int_(static_cast<int>(from));
  } else if constexpr (OneOf<T, std::string, std::vector<uint8_t>>) {
    return py::bytes(reinterpret_cast<const char*>(from.data()), from.size());
  } else if constexpr (requires { from.has_value(); }) {
    return from ? Write(*from) : py::none();
  } else if constexpr (requires { from.emplace_back(); }) {
    py::list list;
    for (auto& item : from) list.append(Write(item));
    return list;
  } else {
    py::dict fields;
    VisitFields(from, [&](const char* name, auto& field) {
      fields[name] = Write(field);
    });
    return fields;
  }
}

}  // namespace iqrm

#endif  // IQRM_CLIENT_PYTHON_NATIVE_DICTIONARIES_H_
