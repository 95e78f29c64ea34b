// Text, CSV and .npy: vectors that are read are equally long, and can be
// masked.

#include "tests/fuzz/fuzz_files.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  const iqrm::ReadOptions choices[] = {
      {}, {.decimal_mark = "comma"}, {.column = "2"}, {.vector_per_row = true}};
  const auto input =
      iqrm::OpenInput(iqrm::FileOf({data, size}), choices[size % 4]);
  if (!input.ok()) return 0;
  for (const std::vector<float>& values : input->vectors) {
    iqrm::Require(values.size() == input->info.channels);
    iqrm::Require(iqrm::ComputeMask({.spectra = {{values}}}).ok());
  }
  return 0;
}
