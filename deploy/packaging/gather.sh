#!/usr/bin/env bash
# Fills ROOT with a program, the libraries that it loads, and any other FILE.
# Usage: deploy/packaging/gather.sh PROGRAM ROOT [FILE...]
set -euo pipefail
program=$1 root=$2

install -D --strip "$program" "$root/usr/bin/$(basename "$program")"
install -d -m 1777 "$root/tmp"
mapfile -t libraries < <(ldd "$program" | grep -o '/[^ ]*')
cp --parents --dereference --recursive "${libraries[@]}" "${@:3}" "$root"
