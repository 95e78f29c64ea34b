#include "server/base/library_logs.h"

#include <string>

#include "absl/strings/match.h"
#include "google/protobuf/stubs/common.h"
#include "grpc/support/log.h"
#include "grpcpp/grpcpp.h"
#include "server/base/logging.h"
#include "spdlog/spdlog.h"

// Protobuf has logged through Abseil since 22, and gRPC since 1.65.
#define IQRM_PROTOBUF_HAS_OWN_LOG (GOOGLE_PROTOBUF_VERSION < 4022000)
#define IQRM_GRPC_HAS_OWN_LOG \
  (GRPC_CPP_VERSION_MAJOR <= 1 && GRPC_CPP_VERSION_MINOR < 65)

#if IQRM_PROTOBUF_HAS_OWN_LOG
#include "google/protobuf/stubs/logging.h"
#else
#include "absl/log/globals.h"
#include "absl/log/initialize.h"
#include "absl/log/log_sink_registry.h"
#endif

namespace iqrm {
namespace {

void LogForLibrary(bool is_error, const std::string& text) {
  if (is_error) return WarnSparingly("gRPC: " + Quoted(text));
  spdlog::debug("gRPC: {}", Quoted(text));
}

// The library is about to abort.
[[maybe_unused]] void LogLastWords(const std::string& text) {
  spdlog::critical("gRPC: {}", Quoted(text));
  FlushLog();
}

}  // namespace

void CaptureLibraryLogs() {
#if IQRM_GRPC_HAS_OWN_LOG
  gpr_set_log_function([](gpr_log_func_args* entry) {
    if (absl::StartsWithIgnoreCase(entry->message, "assertion failed")) {
      return LogLastWords(entry->message);
    }
    LogForLibrary(entry->severity == GPR_LOG_SEVERITY_ERROR, entry->message);
  });
#endif
#if IQRM_PROTOBUF_HAS_OWN_LOG
  // It reports malformed requests, which get a warning of their own.
  google::protobuf::SetLogHandler([](google::protobuf::LogLevel level,
                                     const char*, int,
                                     const std::string& text) {
    level == google::protobuf::LOGLEVEL_FATAL ? LogLastWords(text)
                                              : LogForLibrary(false, text);
  });
#else
  struct Sink final : absl::LogSink {
    void Send(const absl::LogEntry& entry) override {
      LogForLibrary(entry.log_severity() >= absl::LogSeverity::kError,
                    std::string(entry.text_message()));
    }
  };
  absl::InitializeLog();
  absl::SetStderrThreshold(absl::LogSeverityAtLeast::kFatal);
  absl::AddLogSink(new Sink);
#endif
}

}  // namespace iqrm
