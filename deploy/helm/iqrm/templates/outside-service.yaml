{{- if and .Values.outsideNodes.cidrs (ne .Values.outsideNodes.serviceType "None") }}
apiVersion: v1
kind: Service
metadata:
  name: {{ .Release.Name }}-outside
  annotations: {{ toJson .Values.outsideNodes.annotations }}
spec:
  type: {{ .Values.outsideNodes.serviceType }}
  # Keeps a node's own address, which the network policy goes by.
  externalTrafficPolicy: Local
  {{- if eq .Values.outsideNodes.serviceType "LoadBalancer" }}
  loadBalancerSourceRanges: {{ toJson .Values.outsideNodes.cidrs }}
  {{- end }}
  selector: {app.kubernetes.io/name: {{ .Release.Name -}} }
  ports:
    - name: grpc
      port: 50051
      targetPort: grpc
      {{- if eq .Values.outsideNodes.serviceType "NodePort" }}
      nodePort: {{ .Values.outsideNodes.nodePort }}
      {{- end }}
{{- end }}
