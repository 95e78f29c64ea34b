// From a choice to its name, and back.

#ifndef IQRM_CORE_BASE_NAMES_H_
#define IQRM_CORE_BASE_NAMES_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace iqrm {

// `names` are those of the values from 0 on. Any other value has an empty one.
template <typename Choice>
std::string_view NameAt(Choice choice,
                        std::initializer_list<const char*> names) {
  const auto index = static_cast<size_t>(choice);
  return index < names.size() ? names.begin()[index] : "";
}

// The choices are numbered from `first` on, for as long as they have a name.
template <typename Choice>
absl::StatusOr<Choice> ParseName(const std::string& what, std::string_view name,
                                 Choice first,
                                 std::string_view (*name_of)(Choice)) {
  std::string known;
  for (int i = static_cast<int>(first); !name_of(Choice{i}).empty(); ++i) {
    if (name == name_of(Choice{i})) return Choice{i};
    known.append(known.empty() ? "" : ", ").append(name_of(Choice{i}));
  }
  return absl::InvalidArgumentError("unknown " + what + " \"" +
                                    std::string(name) + "\"; choose from " +
                                    known);
}

}  // namespace iqrm

#endif  // IQRM_CORE_BASE_NAMES_H_
