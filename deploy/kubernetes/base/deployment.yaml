# Made from the chart by deploy/helm/render.sh.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: iqrm
  labels: {app.kubernetes.io/name: iqrm}
spec:
  # The autoscaler sets the number of replicas.
  selector:
    matchLabels: {app.kubernetes.io/name: iqrm}
  # Clients find a new replica through DNS before the next old one goes.
  minReadySeconds: 30
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: iqrm}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # Longer than --drain-delay and --drain-timeout together.
      terminationGracePeriodSeconds: 20
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: iqrm}
      containers:
        - name: iqrmd
          image: "iqrmd:0.2.0"
          args:
            - --listen=0.0.0.0:50051
            - --health-listen=0.0.0.0:50052
            - --metrics-listen=0.0.0.0:9464
            - --policy=/etc/iqrm/policy/policy.yaml
            - --max-connection-age=25
            - --drain-delay=5
            - --drain-timeout=10
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: health, containerPort: 50052}
            - {name: metrics, containerPort: 9464}
          readinessProbe:
            grpc: {port: 50052}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            grpc: {port: 50052, service: liveness}
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            limits:
              cpu: "2"
              memory: 2Gi
            requests:
              cpu: "2"
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: policy, mountPath: /etc/iqrm/policy, readOnly: true}
      volumes:
        - name: policy
          configMap: {name: iqrm-policy}
