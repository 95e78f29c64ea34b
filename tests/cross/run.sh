#!/usr/bin/env bash
# Builds core for aarch64 on Debian 12, runs it under qemu, and compares its masks and its
# cleaned bytes with this machine's.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$PWD/build-aarch64

deploy/install_packages.sh cross test
deploy/build.sh -DIQRM_BUILD_TESTS=ON
export CC=aarch64-linux-gnu-gcc CXX=aarch64-linux-gnu-g++
target=(-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64)
deploy/packaging/static_libraries.sh "$work/static" "${target[@]}"
cmake -S tests/cross -B "$work" -G Ninja --log-level=WARNING "${target[@]}" \
  -DCMAKE_BUILD_TYPE=Release -DCMAKE_PREFIX_PATH="$work/static"
cmake --build "$work"

channels=333 samples=6144
build/bin/iqrm simulate --channels $channels --samples $samples |
  tail -c $((channels * samples)) >"$work/samples"
build/bin/digest $channels <"$work/samples" >"$work/here"
qemu-aarch64 -L /usr/aarch64-linux-gnu "$work/digest" $channels <"$work/samples" >"$work/there"
[[ -s $work/here ]]
diff "$work/here" "$work/there"
echo "All $(wc -l <"$work/here") blocks have the same masks and bytes on aarch64."
