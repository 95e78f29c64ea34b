#!/usr/bin/env bash
# Rewrites the committed files that are made from others, under ROOT if given.
# Usage: deploy/regenerate.sh [ROOT]
set -euo pipefail
source_root=$(cd "$(dirname "$0")/.." && pwd)
root=${1:-$source_root}

# Committed, so that pip needs no protoc.
package=$root/client/python/iqrm_client
mkdir -p "$package"
protoc -I "$source_root/proto/iqrm/v1" --python_out="$package" --pyi_out="$package" \
  mask_service.proto
# In the default pool, its names would clash with those of a user's own stubs.
sed -i 's/_descriptor_pool.Default()/_descriptor_pool.DescriptorPool()/' "$package"/*_pb2.py

version=$(sed -n 's/^project(iqrm VERSION \([0-9.]*\).*/\1/p' "$source_root/CMakeLists.txt")
printf '"""Made by deploy/regenerate.sh."""\n\n__version__ = "%s"\n' "$version" >"$package/version.py"
chart=$(sed -E "s/^(version|appVersion): .*/\1: $version/" "$source_root/deploy/helm/iqrm/Chart.yaml")
mkdir -p "$root/deploy/helm/iqrm"
echo "$chart" >"$root/deploy/helm/iqrm/Chart.yaml"

python3 -B "$source_root/deploy/grafana/source" "$root/deploy/grafana/dashboards"
