#!/usr/bin/env bash
# Installs the Debian 12 packages that are missing from the named groups.
# Usage: deploy/install_packages.sh build|test|lint...
set -euo pipefail

declare -A groups=(
  [build]="g++ cmake ninja-build pkg-config curl
    libabsl-dev libhwy-dev libgrpc++-dev libprotobuf-dev protobuf-compiler
    protobuf-compiler-grpc grpc-proto prometheus-cpp-dev libcivetweb-dev
    libcurl4-openssl-dev zlib1g-dev libcli11-dev libspdlog-dev
    libssl-dev libyaml-cpp-dev libcfitsio-dev libcairo2-dev fonts-dejavu-core nlohmann-json3-dev"
  [test]="libgtest-dev libgmock-dev libbenchmark-dev python3-cryptography python3-astropy python3-pil
    python3  python3-pytest python3-numpy python3-grpcio
    python3-protobuf python3-prometheus-client time"
  [lint]="git clang-format clang-tidy shellcheck flake8 mypy"
  [npm]="npm"
  [fuzz]="clang-14 libclang-rt-14-dev llvm-14"
)

missing=()
for group in "$@"; do
  for package in ${groups[$group]:?is not a group of packages}; do
    status=$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) || true
    [[ $status == installed* ]] || missing+=("$package")
  done
done
((${#missing[@]})) || exit 0

as_root=()
if ((EUID != 0)); then
  as_root=(sudo)
fi
if ! command -v apt-get "${as_root[@]}" >/dev/null; then
  echo "Install these Debian 12 packages, or their equivalents: ${missing[*]}" >&2
  exit 1
fi
echo "Installing ${missing[*]}" >&2
"${as_root[@]}" apt-get update -qq >&2
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
  apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
