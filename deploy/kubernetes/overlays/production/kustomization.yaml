# The base with both components. Copy it to start an overlay of your own.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../base]
components:
  - ../../components/mutual-tls
  - ../../components/prometheus-operator
