apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: iqrm
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: iqrm}
  endpoints:
    - {port: metrics, interval: 15s}
