#!/usr/bin/env bash
# Builds, starts a server, masks FILE or three simulated beams through it, shows
# the masks and the metrics, and stops.
# Usage: deploy/quickstart.sh [FILE [OPTIONS OF iqrm mask]]
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
bin=$root/build/bin

if [[ ${1:-} == -h || ${1:-} == --help ]]; then
  sed -n '2,4s/^# //p' "$0"
  exit 0
fi
if (($#)) && [[ ! -r $1 ]]; then
  echo "quickstart: cannot read $1" >&2
  exit 2
fi

"$root/deploy/install_packages.sh" build
"$root/deploy/build.sh" >&2

scratch=$(mktemp -d)
"$bin/iqrmd" --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 2>"$scratch/log" &
server=$!
trap 'kill "$server" 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT

# The server picks free ports, and names them in its log.
serving='listen=([^ ]+) metrics=([^ ]+)'
until [[ $(cat "$scratch/log" 2>/dev/null) =~ $serving ]]; do
  if ! kill -0 "$server" 2>/dev/null; then
    cat "$scratch/log" >&2
    exit 1
  fi
  sleep 0.05
done
target=${BASH_REMATCH[1]}
metrics=${BASH_REMATCH[2]}
printf '\n== Server\n'
cat "$scratch/log"

printf '\n== Masks\n'
if (($#)); then
  "$bin/iqrm" mask --server "$target" "$@"
else
  for beam in 1 2 3; do
    "$bin/iqrm" simulate --seed "$beam" -o "$scratch/beam$beam.fil"
    (cd "$scratch" && "$bin/iqrm" mask --server "$target" "beam$beam.fil")
    echo
  done
fi

printf '\n== Metrics, from %s\n' "$metrics"
curl --silent --show-error --fail --noproxy '*' "$metrics" >"$scratch/metrics"
grep -E '^iqrm_(build_info|blocks|channels|masked|compute_seconds_(sum|count))' "$scratch/metrics"
awk '/^iqrm_subband_masked/ && $2 > 0 && shown++ < 5' "$scratch/metrics"
