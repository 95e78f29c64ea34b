apiVersion: v2
name: iqrm
description: Masks radio interference with IQRM, as a gRPC service
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.27.0-0"  # For gRPC probes.
