#!/usr/bin/env bash
# Installs the packages that are missing from the named groups. Debian 12,
# Debian 13 and Ubuntu 24.04 all have them under these names.
# Usage: deploy/install_packages.sh core|python|command|client|server|build|test|lint|go|fuzz|release|cross...
set -euo pipefail

declare -A groups
groups[core]="g++ cmake ninja-build pkg-config libabsl-dev libhwy-dev"
groups[python]="${groups[core]} make git python3-dev python3-venv"
groups[command]="${groups[core]} libcli11-dev libcfitsio-dev libcairo2-dev
  fonts-dejavu-core nlohmann-json3-dev"
groups[client]="${groups[core]} libgrpc++-dev libprotobuf-dev libssl-dev
  protobuf-compiler protobuf-compiler-grpc"
groups[server]="${groups[client]} prometheus-cpp-dev libcivetweb-dev
  libcurl4-openssl-dev zlib1g-dev libmicrohttpd-dev libcli11-dev libspdlog-dev
  libyaml-cpp-dev"
groups[build]="${groups[server]} ${groups[command]} curl ca-certificates dpkg-dev file"
groups[test]="${groups[python]} libgtest-dev libgmock-dev libbenchmark-dev time
  python3 python3-pytest python3-numpy python3-astropy python3-pil python3-yaml
  python3-cryptography python3-grpcio python3-protobuf python3-prometheus-client
  pybind11-dev python3-scipy python3-setuptools python3-wheel protoc-gen-go"
# Debian's npm would replace a Node.js that came from elsewhere.
command -v npm >/dev/null || groups[test]+=" npm"
groups[lint]="clang-format clang-tidy shellcheck flake8 mypy"
groups[go]="golang-go ca-certificates"
groups[fuzz]="clang libclang-rt-dev llvm"
groups[release]="${groups[build]} ${groups[python]}"
groups[cross]="${groups[build]} g++-aarch64-linux-gnu qemu-user"

missing=()
for group in "$@"; do
  for package in ${groups[$group]:?is not a group of packages}; do
    status=$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) || true
    [[ $status == installed* ]] || missing+=("$package")
  done
done
((${#missing[@]})) || exit 0

as_root=()
((EUID == 0)) || as_root=(sudo)
for tool in apt-get "${as_root[@]}"; do
  if ! command -v "$tool" >/dev/null; then
    echo "Install these Debian packages, or their equivalents: ${missing[*]}" >&2
    exit 1
  fi
done
echo "Installing ${missing[*]}" >&2
"${as_root[@]}" apt-get update -qq >&2
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
  apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
