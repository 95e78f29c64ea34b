image:
  repository: iqrmd
  # By default the chart's appVersion.
  tag: ""
  # Pins the image, whatever its tag: sha256:...
  digest: ""
  # The names of Secrets, for a private registry.
  pullSecrets: []

# If these differ an autoscaler is added, which needs metrics-server. If it may go below 3,
# scaling down raises IqrmReplicasMissing.
replicas: {min: 3, max: 12}

# The CPU limit sets the number of workers, and the autoscaler acts at 70% of the request. The
# memory allows for twice --max-memory-bytes, and for the workers. No request may exceed its limit.
resources:
  requests: {cpu: "2", memory: 2Gi}
  limits: {cpu: "2", memory: 2Gi}

# The text of the policy file: --set-file policy=FILE. By default, files/policy.yaml.
policy: ""

# More options for iqrmd, such as [--subbands=256].
extraArgs: []

tls:
  # A Secret with tls.crt and tls.key, as cert-manager makes. Without one there is no TLS.
  secret: ""
  # Whether nodes need a certificate from the authority in that Secret's ca.crt.
  mutual: true

# A Secret whose key `tokens` has a bearer token on each line.
tokenSecret: ""

outsideNodes:
  # The addresses of search nodes that use the host's network or are outside the cluster, such as
  # [10.8.0.0/22]. They are admitted, and get the Service RELEASE-outside.
  cidrs: []
  # Or NodePort, with the port below; or None, where all are pods on the host's network.
  serviceType: LoadBalancer
  nodePort: 30051
  # For the Service, such as those that choose a load balancer.
  annotations: {}

prometheus:
  # Where it runs. The network policy admits scrapes from there.
  namespace: monitoring
  # What it finds the monitor and the rules by. kube-prometheus-stack wants its own release's name.
  labels: {release: kube-prometheus-stack}

# These two need the Prometheus operator.
monitor:
  enabled: false
rules:
  enabled: false
  # Where your copy of the docs folder can be read. Each alert links to alerts.md there.
  manualUrl: docs

dashboards:
  enabled: false
  # What Grafana's sidecar finds them by.
  labels: {grafana_dashboard: "1"}
