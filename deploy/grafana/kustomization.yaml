# The dashboards, as a ConfigMap that Grafana's sidecar finds by its label.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: iqrm-dashboards
    files:
      - iqrm-filters.json=dashboards/filters.json
      - iqrm-occupancy.json=dashboards/occupancy.json
      - iqrm-service.json=dashboards/service.json
    options:
      disableNameSuffixHash: true
      labels: {grafana_dashboard: "1"}
