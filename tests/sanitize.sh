#!/usr/bin/env bash
# Runs the tests under AddressSanitizer and UBSan, or under ThreadSanitizer.
# Usage: tests/sanitize.sh address|thread
set -euo pipefail
cd "$(dirname "$0")/.."

# GCC's ThreadSanitizer is too slow for the tests' deadlines.
case ${1:-} in
  address) flags="-fsanitize=address,undefined,float-cast-overflow -D_GLIBCXX_ASSERTIONS" ;;
  thread) flags="-fsanitize=thread" && export CC=clang CXX=clang++ ;;
  *) echo "Usage: $0 address|thread" >&2 && exit 2 ;;
esac
build=$PWD/build-$1
deploy/install_packages.sh build test fuzz
tests/support/fetch_tools.sh build/tools
cmake -S . -B "$build" -G Ninja --log-level=WARNING -DIQRM_BUILD_TESTS=ON \
  -DCMAKE_BUILD_TYPE=None \
  -DCMAKE_CXX_FLAGS="-O1 -g1 -DNDEBUG -fno-sanitize-recover=all $flags"
cmake --build "$build" --parallel "$(nproc)" \
  --target iqrmd iqrm iqrm_dada_on_folders iqrm_example released_node python_protos \
  core_test crew_test c_test client_test server_test

# Reports go to files, so that one from a process that a test kills counts too.
reports=$build/reports
rm -rf "$reports" && mkdir "$reports"
# LeakSanitizer can crash on the thread-local data of a module that is loaded late.
export ASAN_OPTIONS=log_path=$reports/asan:intercept_tls_get_addr=0
export LSAN_OPTIONS=suppressions=$PWD/tests/support/lsan.supp:print_suppressions=0
export UBSAN_OPTIONS=log_path=$reports/ubsan:print_stacktrace=1
export TSAN_OPTIONS=log_path=$reports/tsan:suppressions=$PWD/tests/support/tsan.supp
export PYTEST_ADDOPTS="-m 'not memory'"
# UBSan opens a pipe to check a virtual call, and takes a failure to do so for a fault.
[[ $1 == thread ]] || PYTEST_ADDOPTS+=" -k 'not port_takes_no_connection'"

# For threads, crew_test and client_threads stand for core and the files.
tests="crew_test|client_threads|client_test|client_faults|ring_filter|server"
[[ $1 == thread ]] || tests+="|core_test|c_test|client_files"
status=0
ctest --test-dir "$build" --output-on-failure --no-tests=error -R "$tests" || status=1
for report in "$reports"/*; do
  [[ -f $report ]] && cat "$report" && status=1
done
exit "$status"
