#!/usr/bin/env bash
# Builds Abseil and Highway from Debian's sources, as static libraries in PREFIX, with the
# compiler that CC and CXX name. Other arguments go to CMake. Remove PREFIX to build them again.
# Usage: deploy/packaging/static_libraries.sh PREFIX [ARGUMENT...]
set -euo pipefail
prefix=$(realpath -m "$1")
[[ -f $prefix/complete ]] && exit 0
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# A list of its own, because the system's need not name any sources.
# shellcheck disable=SC2016
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Release: bookworm' | sed -n 1p)
echo "deb-src [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]" \
  "${mirror:?apt knows no mirror of Debian 12; run apt-get update} bookworm main" >sources.list
mkdir lists
apt=(apt-get -qq -o "Dir::Etc::SourceList=$PWD/sources.list" -o Dir::Etc::SourceParts=-
  -o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD" -o APT::Sandbox::User="$(id -un)")
"${apt[@]}" update
"${apt[@]}" source highway >/dev/null
# Without Debian's patches, which add flags that only GNU's linker knows.
"${apt[@]}" source --download-only abseil >/dev/null
tar -xf abseil_*.orig.tar.?z

for source in abseil-*/ highway-*/; do
  cmake -S "$source" -B "$source/out" -G Ninja --log-level=WARNING --no-warn-unused-cli \
    -DCMAKE_BUILD_TYPE=Release -DCMAKE_INSTALL_PREFIX="$prefix" -DCMAKE_CXX_STANDARD=20 \
    -DCMAKE_POSITION_INDEPENDENT_CODE=ON -DBUILD_TESTING=OFF -DABSL_PROPAGATE_CXX_STD=ON \
    -DHWY_ENABLE_{CONTRIB,EXAMPLES,TESTS}=OFF "${@:2}"
  cmake --build "$source/out" --target install >"$source/log" || { cat "$source/log" && exit 1; }
done
touch "$prefix/complete"
