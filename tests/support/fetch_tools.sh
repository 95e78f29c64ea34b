#!/usr/bin/env bash
# Unpacks Debian's prometheus, promtool and nginx into DIRECTORY. Installing the
# packages would also start their services on this machine.
# Usage: tests/support/fetch_tools.sh DIRECTORY
set -euo pipefail

mkdir -p "$1"
cd "$1"
[[ ! -x usr/bin/prometheus || ! -x usr/bin/promtool || ! -x usr/sbin/nginx ]] || exit 0

download() { apt-get download -qq -o APT::Sandbox::User=root "$1"; }
if ! download prometheus; then
  if ((EUID == 0)); then apt-get update -qq; else sudo apt-get update -qq; fi
  download prometheus
fi
# From Debian 13 on, it is a package of its own.
dpkg-deb --contents prometheus_*.deb | grep bin/promtool >/dev/null || download promtool
download nginx
for package in *.deb; do
  dpkg-deb --extract "$package" .
  rm "$package"
done
