apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ .Release.Name }}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: {{ .Release.Name -}} }
  # The server opens no connection, so no egress is allowed.
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector: {}
          podSelector:
            matchLabels: {iqrm-client: "true"}
        {{- range .Values.outsideNodes.cidrs }}
        - ipBlock: {cidr: {{ quote . -}} }
        {{- end }}
      ports: [{port: grpc}]
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: {{ quote .Values.prometheus.namespace -}} }
      ports: [{port: metrics}]
