#!/usr/bin/env bash
# Unpacks Debian's prometheus and promtool into DIRECTORY. Installing the
# package would also start a Prometheus service on this machine.
# Usage: tests/support/fetch_prometheus.sh DIRECTORY
set -euo pipefail

mkdir -p "$1"
cd "$1"
[[ ! -x usr/bin/prometheus || ! -x usr/bin/promtool ]] || exit 0

download() { apt-get download -qq -o APT::Sandbox::User=root prometheus; }
if ! download; then
  if ((EUID == 0)); then apt-get update -qq; else sudo apt-get update -qq; fi
  download
fi
for package in *.deb; do
  dpkg-deb --extract "$package" .
  rm "$package"
done
