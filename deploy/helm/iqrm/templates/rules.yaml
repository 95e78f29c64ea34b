{{- if .Values.rules.enabled }}
{{- $link := printf "runbook_url: %s/" (trimSuffix "/" .Values.rules.manualUrl) }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ .Release.Name }}
  labels: {{ toJson .Values.prometheus.labels }}
spec:
  {{- .Files.Get "files/rules.yaml" | replace "runbook_url: docs/" $link | nindent 2 }}
{{- end }}
