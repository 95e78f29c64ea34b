# Made from the chart by deploy/helm/render.sh.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: iqrm
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: iqrm}
  minReplicas: 3
  maxReplicas: 12
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
  behavior:
    # A telescope pauses between pointings, and comes back at full rate.
    scaleDown: {stabilizationWindowSeconds: 1800}
