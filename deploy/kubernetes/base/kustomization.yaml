apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - autoscaler.yaml
  - disruption-budget.yaml
  - network-policy.yaml
configMapGenerator:
  - name: iqrm-policy
    files: [policy.yaml]
    # The name stays, so that a new policy is reloaded instead of rolled out.
    options: {disableNameSuffixHash: true}
