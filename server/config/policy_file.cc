#include "server/config/policy_file.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <sstream>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/base/status_macros.h"
#include "core/base/utf8.h"
#include "server/base/logging.h"
#include "yaml-cpp/eventhandler.h"
#include "yaml-cpp/yaml.h"

namespace iqrm {
namespace {

// Every request is held against all of them, and each client gets a copy.
constexpr size_t kMaxRules = 1024, kMaxRanges = 4096;
// Each adds three series to every band.
constexpr size_t kMaxNames = 64, kMaxNameBytes = 128;

template <typename... Parts>
absl::Status Fault(const YAML::Mark& mark, const Parts&... parts) {
  return absl::FailedPreconditionError(
      absl::StrCat("line ", mark.line + 1, ": ", parts...));
}

bool ParseFinite(absl::string_view text, double& value) {
  return absl::SimpleAtod(text, &value) && std::isfinite(value);
}

// "925-960", "1420.4" or [925, 960].
absl::StatusOr<FrequencyRange> ParseRange(const std::string& key,
                                          const YAML::Node& node) {
  std::vector<std::string> ends =
      absl::StrSplit(absl::StripSuffix(node.Scalar(), "MHz"), '-');
  if (node.IsSequence() && node.size() == 2) {
    ends = {node[0].Scalar(), node[1].Scalar()};
  }
  double a = 0, b = 0;
  if (ends.size() > 2 || !ParseFinite(ends.front(), a) ||
      !ParseFinite(ends.back(), b)) {
    return Fault(node.Mark(), key, ": expected a range such as 925-960, not ",
                 Quoted(node.Scalar()));
  }
  return FrequencyRange{std::min(a, b), std::max(a, b)};
}

class Parser {
 public:
  absl::StatusOr<PolicyFile> Parse(const YAML::Node& document) {
    IQRM_RETURN_IF_ERROR(AddRule(document));
    if (const YAML::Node rules = document["beams"]) {
      for (const YAML::Node& rule : rules) IQRM_RETURN_IF_ERROR(AddRule(rule));
    }
    return PolicyFile{policy_, names_};
  }

 private:
  absl::Status AddRule(const YAML::Node& node) {
    if (!node.IsMap()) {
      return Fault(node.Mark(), "expected keys such as threshold");
    }
    if (policy_.size() > kMaxRules) {
      return Fault(node.Mark(), "over ", kMaxRules, " rules");
    }
    policy_.emplace_back();
    std::set<std::string> keys;
    for (const auto& entry : node) {
      const std::string& key = entry.first.Scalar();
      const absl::Status status =
          keys.insert(key).second
              ? Set(key, entry.second, entry.first.Mark())
              : Fault(entry.first.Mark(), key, ": appears twice");
      IQRM_RETURN_IF_ERROR(status);
    }
    if (policy_.size() > 1 && !keys.contains("match")) {
      return Fault(node.Mark(),
                   "a rule under beams needs match, a pattern of names");
    }
    return absl::OkStatus();
  }

  absl::Status Set(const std::string& key, const YAML::Node& value,
                   const YAML::Mark& mark) {
    const auto expect = [&](bool holds, const char* what) {
      return holds ? absl::OkStatus()
                   : Fault(mark, key, ": expected ", what,
                           value.IsScalar() ? ", not " + Quoted(value.Scalar())
                                            : "");
    };
    PolicyRule& rule = policy_.back();
    const bool is_top = policy_.size() == 1;
    const std::string& text = value.Scalar();
    if (is_top && key == "version") return expect(text == "1", "1");
    if (is_top && key == "beams") {
      return expect(value.IsSequence() || value.IsNull(), "a list of rules");
    }
    if (is_top && key == "named_mhz") {
      IQRM_RETURN_IF_ERROR(expect(value.IsMap() || value.IsNull(),
                                  "names, such as {GSM: [925-960]}"));
      return AddNames(value);
    }
    if (!is_top && key == "match") {
      rule.beams = text;
      return expect(!text.empty() && text.size() <= 256 && IsUtf8(text),
                    "a pattern such as \"cfbf*\"");
    }
    if (key == "threshold") {
      return expect(
          ParseFinite(text, rule.threshold.emplace()) && rule.threshold > 0,
          "a number above 0");
    }
    if (key == "radius") {
      return expect(
          absl::SimpleAtoi(text, &rule.radius.emplace()) && rule.radius > 0u,
          "a whole number of channels above 0");
    }
    if (key == "method") {
      const absl::StatusOr<Method> method = ParseMethod(text);
      if (method.ok()) rule.method = *method;
      return expect(method.ok(), "iqrm or robust");
    }
    if (key == "time_threshold") {
      return expect(ParseFinite(text, rule.time_threshold.emplace()) &&
                        rule.time_threshold >= 0,
                    "a number of sigmas, or 0 to mask no samples");
    }
    if (key == "keep_pulses") {
      return expect(
          YAML::convert<bool>::decode(value, rule.keep_pulses.emplace()),
          "true or false");
    }
    if (key == "ignore_mhz") return AddRanges(key, value, mark, rule.ignored);
    return Fault(mark, "unknown key ", Quoted(key),
                 "; expected threshold, radius, ignore_mhz, method, "
                 "time_threshold, keep_pulses",
                 is_top ? ", named_mhz or beams" : " or match");
  }

  absl::Status AddNames(const YAML::Node& map) {
    for (const auto& entry : map) {
      const std::string& name = entry.first.Scalar();
      const YAML::Mark mark = entry.first.Mark();
      if (name.empty() || name.size() > kMaxNameBytes || !IsUtf8(name)) {
        return Fault(mark, "named_mhz: a name is 1 to ", kMaxNameBytes,
                     " bytes of UTF-8");
      }
      const std::string key = "named_mhz: " + Quoted(name);
      if (names_.contains(name)) return Fault(mark, key, ": appears twice");
      if (names_.size() == kMaxNames) {
        return Fault(mark, "over ", kMaxNames, " names");
      }
      IQRM_RETURN_IF_ERROR(AddRanges(key, entry.second, mark, names_[name]));
    }
    return absl::OkStatus();
  }

  absl::Status AddRanges(const std::string& key, const YAML::Node& list,
                         const YAML::Mark& mark,
                         std::vector<FrequencyRange>& ranges) {
    if (!list.IsSequence() && !list.IsNull()) {
      return Fault(mark, key, ": expected a list such as [925-960, 1420.4]");
    }
    for (const YAML::Node& range : list) {
      if (++ranges_ > kMaxRanges) {
        return Fault(mark, "over ", kMaxRanges, " ranges");
      }
      IQRM_ASSIGN_OR_RETURN(ranges.emplace_back(), ParseRange(key, range));
    }
    return absl::OkStatus();
  }

  Policy policy_;
  NamedRanges names_;
  size_t ranges_ = 0;
};

// Ignores what it is told. Only where documents end matters.
struct Skimmer : YAML::EventHandler {
  using Mark = YAML::Mark;
  using Style = YAML::EmitterStyle::value;
  void OnDocumentStart(const Mark&) override {}
  void OnDocumentEnd() override {}
  void OnNull(const Mark&, YAML::anchor_t) override {}
  void OnAlias(const Mark&, YAML::anchor_t) override {}
  void OnScalar(const Mark&, const std::string&, YAML::anchor_t,
                const std::string&) override {}
  void OnSequenceStart(const Mark&, const std::string&, YAML::anchor_t,
                       Style) override {}
  void OnSequenceEnd() override {}
  void OnMapStart(const Mark&, const std::string&, YAML::anchor_t,
                  Style) override {}
  void OnMapEnd() override {}
};

// YAML::Load drops a second document in silence, and YAML::LoadAll never
// returns from a stray comma.
bool HasSecondDocument(const std::string& text) {
  std::istringstream stream(text);
  YAML::Parser parser(stream);
  Skimmer skimmer;
  return parser.HandleNextDocument(skimmer) &&
         parser.HandleNextDocument(skimmer);
}

// Names what an editor does not show. YAML may stumble only on a later line.
std::string UnseenCause(const std::string& text, const YAML::Mark& mark) {
  std::string cause;
  int number = 0;
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    if (number++ > mark.line) break;
    if (absl::StrContains(line, '\t') || absl::StrContains(line, "\u00a0")) {
      cause = absl::StrCat("; line ", number, " has a tab or a no-break space");
    }
  }
  return cause;
}

}  // namespace

absl::StatusOr<PolicyFile> ParsePolicy(const std::string& text) {
  try {
    const YAML::Node document = YAML::Load(text);
    // An empty file is more often a failed copy than a wish.
    if (document.IsNull()) {
      return absl::FailedPreconditionError(
          "is empty; write \"version: 1\" for no rules");
    }
    if (HasSecondDocument(text)) {
      return absl::FailedPreconditionError("holds more than one YAML document");
    }
    return Parser().Parse(document);
  } catch (const YAML::Exception& error) {
    return Fault(error.mark, "is not YAML: ", Quoted(error.msg),
                 UnseenCause(text, error.mark));
  }
}

}  // namespace iqrm
