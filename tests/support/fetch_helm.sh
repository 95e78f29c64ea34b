#!/usr/bin/env bash
# Puts Helm in DIRECTORY/bin, unless it is on the PATH. Building it takes minutes,
# so conda-forge's is taken where micromamba is at hand.
# Usage: tests/support/fetch_helm.sh DIRECTORY
set -euo pipefail

if command -v helm >/dev/null || [[ -x $1/bin/helm ]]; then exit 0; fi
if command -v micromamba >/dev/null; then
  micromamba create -q -y -p "$1" -c conda-forge kubernetes-helm=4.2.0
else
  command -v go >/dev/null || "$(dirname "$0")/../../deploy/install_packages.sh" go
  # The last release that Debian 12's Go can build.
  GOBIN=$1/bin go install helm.sh/helm/v3/cmd/helm@v3.13.3
fi
