# Made from the chart by deploy/helm/render.sh.
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: iqrm
  labels: {"release":"kube-prometheus-stack"}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: iqrm}
  endpoints:
    - port: metrics
      interval: 15s
      # By this the rules know a replica that has never answered.
      relabelings: [{action: replace, targetLabel: iqrm_program, replacement: server}]
