# Made from the chart by deploy/helm/render.sh.
apiVersion: v1
kind: Service
metadata:
  name: iqrm
  labels: {app.kubernetes.io/name: iqrm}
spec:
  # Headless: DNS lists every ready replica, and clients balance over them.
  clusterIP: None
  selector: {app.kubernetes.io/name: iqrm}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: metrics, port: 9464, targetPort: metrics}
