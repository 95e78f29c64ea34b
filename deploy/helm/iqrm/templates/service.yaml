apiVersion: v1
kind: Service
metadata:
  name: {{ .Release.Name }}
  labels: {app.kubernetes.io/name: {{ .Release.Name -}} }
spec:
  # Headless: DNS lists every ready replica, and clients balance over them.
  clusterIP: None
  selector: {app.kubernetes.io/name: {{ .Release.Name -}} }
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: metrics, port: 9464, targetPort: metrics}
