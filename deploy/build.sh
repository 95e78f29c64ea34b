#!/usr/bin/env bash
# Builds into build/. Arguments go to CMake's configure step.
set -euo pipefail
cd "$(dirname "$0")/.."

first_time=()
if [[ ! -f build/CMakeCache.txt ]]; then
  first_time=(-G Ninja)
  if command -v ccache >/dev/null; then
    first_time+=(-DCMAKE_CXX_COMPILER_LAUNCHER=ccache)
  fi
fi
cmake -S . -B build --log-level=WARNING "${first_time[@]}" "$@"
cmake --build build --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
