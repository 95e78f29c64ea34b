# Its name stays, so that a new policy is reloaded instead of rolled out.
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ .Release.Name }}-policy
data:
  policy.yaml: {{ .Values.policy | default (.Files.Get "files/policy.yaml") | toJson }}
