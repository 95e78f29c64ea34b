{{- $secrets := dict "tls" .Values.tls.secret "tokens" .Values.tokenSecret -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ .Release.Name }}
  labels: {app.kubernetes.io/name: {{ .Release.Name -}} }
spec:
  {{- if eq (int .Values.replicas.min) (int .Values.replicas.max) }}
  replicas: {{ .Values.replicas.min }}
  {{- else }}
  # The autoscaler sets the number of replicas.
  {{- end }}
  selector:
    matchLabels: {app.kubernetes.io/name: {{ .Release.Name -}} }
  # Clients find a new replica through DNS before the next old one goes.
  minReadySeconds: 30
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: {{ .Release.Name -}} }
    spec:
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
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
            matchLabels: {app.kubernetes.io/name: {{ .Release.Name -}} }
      containers:
        - name: iqrmd
          image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
            {{- with .Values.image.digest }}@{{ . }}{{ end }}"
          args:
            - --listen=0.0.0.0:50051
            - --health-listen=0.0.0.0:50052
            - --metrics-listen=0.0.0.0:9464
            - --policy=/etc/iqrm/policy/policy.yaml
            - --max-connection-age=25
            - --drain-delay=5
            - --drain-timeout=10
            {{- if .Values.tls.secret }}
            - --tls-cert=/etc/iqrm/tls/tls.crt
            - --tls-key=/etc/iqrm/tls/tls.key
            {{- if .Values.tls.mutual }}
            - --tls-client-ca=/etc/iqrm/tls/ca.crt
            {{- end }}
            {{- end }}
            {{- if .Values.tokenSecret }}
            - --token-file=/etc/iqrm/tokens/tokens
            {{- end }}
            {{- range .Values.extraArgs }}
            - {{ quote . }}
            {{- end }}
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
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: policy, mountPath: /etc/iqrm/policy, readOnly: true}
            {{- range $name, $secret := $secrets }}{{ if $secret }}
            - {name: {{ $name }}, mountPath: /etc/iqrm/{{ $name }}, readOnly: true}
            {{- end }}{{ end }}
      volumes:
        - name: policy
          configMap: {name: {{ .Release.Name }}-policy}
        {{- range $name, $secret := $secrets }}{{ if $secret }}
        - name: {{ $name }}
          secret: {secretName: {{ quote $secret }}, defaultMode: 288}  # 0440
        {{- end }}{{ end }}
