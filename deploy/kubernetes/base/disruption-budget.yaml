# Made from the chart by deploy/helm/render.sh.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: iqrm
spec:
  maxUnavailable: 1
  # Or replicas that cannot start, as with a bad policy, would block a node's drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: iqrm}
