#!/usr/bin/env bash
# Installs missing packages, builds, and runs the tests. Arguments go to CTest.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/install_packages.sh build test
tests/support/fetch_tools.sh build/tools
npm install --silent --no-audit --no-fund --no-package-lock --ignore-scripts --prefix tests
deploy/build.sh -DIQRM_BUILD_TESTS=ON -DIQRM_WERROR="${CI:+ON}"
# Verbose, so that a skipped test shows.
ctest --test-dir build --verbose --no-tests=error --parallel 2 "$@"
