#!/usr/bin/env bash
# Builds, on Debian 12, an archive and wheels that run on glibc 2.17 and later. They go in
# build-release/out. There is a wheel for each PYTHON, by default the system's.
# Usage: deploy/release.sh [PYTHON...]
set -euo pipefail
pythons=()
for python in "${@:-/usr/bin/python3}"; do
  pythons+=("$("$python" -c 'import sys; print(sys.executable)')")
done
grep -q bookworm /etc/os-release || { echo "This needs Debian 12." >&2 && exit 1; }
cd "$(dirname "$0")/.."
work=$PWD/build-release
machine=$(uname -m)
glibc=2.17

deploy/install_packages.sh release
# From nothing, so that no earlier build gets into a release.
rm -rf "$work"
mkdir -p "$work"/{out,tree}
/usr/bin/python3 -m venv "$work/env"
"$work/env/bin/pip" install --quiet ziglang==0.13.0 auditwheel==6.8.2 patchelf==0.19.3.0
PATH=$work/env/bin:$PATH

# Usage: build FOLDER [CMAKE_ARGUMENT...]
build() {
  cmake -S . -B "$work/$1" -G Ninja --log-level=WARNING -DCMAKE_BUILD_TYPE=Release "${@:2}"
  cmake --build "$work/$1" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
}

# A program is its own process, so it can bring Debian's glibc along.
build programs
cpack -G TGZ --config "$work/programs/CPackConfig.cmake" -B "$work/tree" >/dev/null
name=$(basename "$work"/tree/*.tar.gz .tar.gz)-glibc$glibc
root=$work/$name
mkdir "$root"
tar -xf "$work"/tree/*.tar.gz -C "$root" --strip-components=1
mv "$root/bin" "$root/libexec"
mkdir "$root/bin" "$root/lib/iqrm/glibc"
LD_LIBRARY_PATH=$root/lib/iqrm ldd "$root"/libexec/* "$root"/lib/iqrm/iqrm_*.so |
  grep -oP '(?<=\s)/(usr/)?lib\S+(?= \(0x)' | sort -u |
  xargs cp --dereference -t "$root/lib/iqrm/glibc"
cp /usr/share/doc/libc6/copyright "$root/share/doc/iqrm/copyright/libc6"
for program in "$root"/libexec/*; do
  install deploy/packaging/launch.sh "$root/bin/${program##*/}"
done

# A library joins its user's process, so it is compiled for the oldest glibc. Zig's compiler
# can do that, and links its C++ library in.
flags="-target $machine-linux-gnu.$glibc -g0 -idirafter /usr/include"  # For Python's headers.
# This lets the AVX-512 kernels compile. It needs nothing of the CPU elsewhere.
[[ $machine == x86_64 ]] && flags+=" -mcpu=baseline+evex512"
for language in cc c++; do
  printf '#!/bin/sh\nexec "%s" -m ziglang %s %s "$@"\n' \
    "$work/env/bin/python" "$language" "$flags" >"$work/$language"
  chmod +x "$work/$language"
done
export CC=$work/cc CXX=$work/c++ CMAKE_PREFIX_PATH=$work/static
deploy/packaging/static_libraries.sh "$work/static"
build core -DIQRM_BUILD_CLIENT=OFF
# The C client would need gRPC built so too.
rm "$root"/lib/{libiqrm*,pkgconfig/*} "$root/include/iqrm/iqrm_client.h"
cmake --install "$work/core" --prefix "$root" --strip >/dev/null
cmake -Droot="$root" -P deploy/packaging/only_c.cmake

newest=$(objdump -T "$root/lib/libiqrm.so" | grep -oP 'GLIBC_\K[\d.]+' | sort -V | tail -n 1)
printf '%s\n' "$newest" $glibc | sort -V -C ||
  { echo "libiqrm.so needs glibc $newest." >&2 && exit 1; }
"$root/bin/iqrmd" --version
"$root/bin/iqrm" simulate | "$root/bin/iqrm" mask - --plot "$work/trial.png" >/dev/null
tar --owner=0 --group=0 -czf "$work/out/$name.tar.gz" -C "$work" "$name"

for python in "${pythons[@]}"; do
  rm -rf client/python/build
  IQRM_REQUIRE_NATIVE=1 pip --python "$python" wheel --quiet --no-deps \
    --wheel-dir "$work/wheels" ./client/python
done
auditwheel repair --plat "manylinux_${glibc/./_}_$machine" --strip -w "$work/out" "$work"/wheels/*.whl
ls "$work/out"
