{{- if .Values.dashboards.enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ .Release.Name }}-dashboards
  labels: {{ toJson .Values.dashboards.labels }}
data:
  {{- /* The sidecar puts everyone's files in one folder. */}}
  {{- range $path, $_ := .Files.Glob "files/dashboards/*.json" }}
  iqrm-{{ base $path }}: {{ $.Files.Get $path | toJson }}
  {{- end }}
{{- end }}
