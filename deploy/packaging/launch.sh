#!/bin/sh
# Starts the program of this name with the archive's own glibc.
self=$(readlink -f "$0")
root=${self%/bin/*}
exec "$root"/lib/iqrm/glibc/ld-linux* --library-path "$root/lib/iqrm/glibc" \
  --argv0 "$0" "$root/libexec/${self##*/}" "$@"
