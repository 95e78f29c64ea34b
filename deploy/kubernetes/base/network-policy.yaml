# Made from the chart by deploy/helm/render.sh.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: iqrm
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: iqrm}
  # The server opens no connection, so no egress is allowed.
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector: {}
          podSelector:
            matchLabels: {iqrm-client: "true"}
      ports: [{port: grpc}]
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: "monitoring"}
      ports: [{port: metrics}]
