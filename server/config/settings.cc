#include "server/config/settings.h"

#include <algorithm>
#include <utility>

#include "core/base/status_macros.h"
#include "proto/connection/credentials.h"
#include "server/config/policy_file.h"
#include "spdlog/spdlog.h"

namespace iqrm {

Settings::Settings(const ServerOptions& options, NamesListener on_names)
    : options_(options), on_names_(std::move(on_names)) {
  const SecurityOptions& s = options.security;
  if (!options.policy_file.empty()) {
    sources_.push_back(
        {"policy", WatchedFiles({options.policy_file}), &Settings::TakePolicy});
  }
  if (!s.certificate_file.empty()) {
    sources_.push_back(
        {"tls",
         WatchedFiles({s.certificate_file, s.key_file, s.client_ca_file}),
         &Settings::TakeTls});
  }
  if (!s.token_file.empty()) {
    sources_.push_back(
        {"tokens", WatchedFiles({s.token_file}), &Settings::TakeTokens});
  }
}

absl::Status Settings::Load() {
  const std::lock_guard lock(reading_mutex_);
  absl::Status first;
  for (Source& source : sources_) {
    first.Update(Take(source, source.files.Read()));
  }
  return first;
}

void Settings::Poll() {
  const std::lock_guard lock(reading_mutex_);
  for (Source& source : sources_) {
    if (const FileTexts* texts = source.files.Poll()) {
      Take(source, *texts).IgnoreError();
    }
  }
}

absl::Status Settings::Take(Source& source, const FileTexts& texts) {
  absl::Status status =
      texts.ok() ? (this->*source.apply)(*texts) : texts.status();
  if (source.was_good && status.ok()) spdlog::info("reloaded {}", source.name);
  if (source.was_good && !status.ok()) {
    spdlog::error("keeping the old {}: {}", source.name,
                  std::string(status.message()));
  }
  const std::lock_guard lock(values_mutex_);
  source.is_good = status.ok();
  source.was_good |= status.ok();
  source.failures += !status.ok();
  return status;
}

absl::Status Settings::TakePolicy(const Texts& texts) {
  absl::StatusOr<PolicyFile> file = ParsePolicy(texts[0]);
  IQRM_RETURN_IF_ERROR(InFile(options_.policy_file, file.status()));
  Set(policy_, std::move(file->policy));
  if (on_names_) on_names_(std::move(file->names));
  return absl::OkStatus();
}

absl::Status Settings::TakeTokens(const Texts& texts) {
  absl::StatusOr<std::vector<std::string>> tokens = ParseTokens(texts[0]);
  IQRM_RETURN_IF_ERROR(InFile(options_.security.token_file, tokens.status()));
  if (tokens->empty()) {
    spdlog::warn("{}: holds no token, so every call is refused",
                 options_.security.token_file);
  }
  Set(tokens_, *std::move(tokens));
  return absl::OkStatus();
}

absl::Status Settings::TakeTls(const Texts& texts) {
  const SecurityOptions& s = options_.security;
  TlsFiles tls{texts[0], texts[1], texts[2]};
  const absl::StatusOr<std::time_t> expiry = CheckCertificates(tls.certificate);
  IQRM_RETURN_IF_ERROR(InFile(s.certificate_file, expiry.status()));
  IQRM_RETURN_IF_ERROR(
      InFile(s.key_file, CheckKeyPair(tls.certificate, tls.key)));
  if (!s.client_ca_file.empty()) {
    IQRM_RETURN_IF_ERROR(InFile(
        s.client_ca_file, CheckCertificates(tls.client_authorities).status()));
  }
  tls.expiry = *expiry;
  if (tls.expiry < std::time(nullptr)) {
    spdlog::warn("{}: has expired, and clients will refuse it",
                 s.certificate_file);
  }
  Set(tls_, std::move(tls));
  return absl::OkStatus();
}

Families Settings::Collect() const {
  Families families = {
      Gauges("iqrm_config_reload_success",
             "Whether a file was good when it was last read."),
      Counters("iqrm_config_reload_failures_total",
               "Readings of a file that found it bad."),
      Gauges("iqrm_tls_certificate_expiry_timestamp_seconds",
             "When the server's certificate chain expires, in Unix time.")};
  const std::lock_guard lock(values_mutex_);
  for (const Source& source : sources_) {
    AddSample(families[0], {{"config", source.name}}, source.is_good);
    AddSample(families[1], {{"config", source.name}}, source.failures);
  }
  if (tls_) AddSample(families[2], {}, tls_->expiry);
  return families;
}

}  // namespace iqrm
