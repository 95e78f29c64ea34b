// gRPC and Protobuf would write to standard error on the threads that mask.

#ifndef IQRM_SERVER_BASE_LIBRARY_LOGS_H_
#define IQRM_SERVER_BASE_LIBRARY_LOGS_H_

namespace iqrm {

// Sends their lines to our log, by whichever hooks their releases have.
void CaptureLibraryLogs();

}  // namespace iqrm

#endif  // IQRM_SERVER_BASE_LIBRARY_LOGS_H_
