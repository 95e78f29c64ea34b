apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: iqrm
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: iqrm}
