#include <new>
#include <system_error>

#include "client/cli/commands.h"
#include "client/formats/files/messages.h"

int main(int argc, char** argv) {
  const iqrm::Invocation invocation = iqrm::ParseCommandLine(argc, argv);
  if (const int* exit_status = std::get_if<int>(&invocation)) {
    return *exit_status;
  }

  absl::Status status;
  try {
    status = std::get<1>(invocation)();
  } catch (const std::bad_alloc&) {
    status = absl::ResourceExhaustedError(
        "out of memory; try fewer --block-samples or --threads, or for many "
        "beams no --plot");
  } catch (const std::system_error& error) {
    status = absl::ResourceExhaustedError(
        absl::StrCat("a thread cannot start: ", error.what()));
  }
  return iqrm::ExitStatus(status);
}
