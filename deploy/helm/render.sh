#!/usr/bin/env bash
# Rewrites the manifests for kustomize from the chart, under ROOT if given. Needs Helm.
# Usage: deploy/helm/render.sh [ROOT]
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
root=${1:-$here/../..}

for manifest in base/{deployment,service,autoscaler,disruption-budget,network-policy} \
  components/prometheus-operator/{service-monitor,rules}; do
  file=$root/deploy/kubernetes/$manifest.yaml
  mkdir -p "$(dirname "$file")"
  text=$(helm template iqrm "$here/iqrm" --kube-version 1.27.0 \
    --set monitor.enabled=true,rules.enabled=true --show-only "templates/${file##*/}")
  echo "# Made from the chart by deploy/helm/render.sh." >"$file"
  sed '/^---$/d; /^# Source: /d; /^ *$/d' <<<"$text" >>"$file"
done
