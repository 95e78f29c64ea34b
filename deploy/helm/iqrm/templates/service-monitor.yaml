{{- if .Values.monitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ .Release.Name }}
  labels: {{ toJson .Values.prometheus.labels }}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: {{ .Release.Name -}} }
  endpoints:
    - port: metrics
      interval: 15s
      # By this the rules know a replica that has never answered.
      relabelings: [{action: replace, targetLabel: iqrm_program, replacement: server}]
{{- end }}
