# Needs a Secret iqrm-tls with tls.crt, tls.key and ca.crt, as cert-manager makes.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: {kind: Deployment, name: iqrm}
    patch: |-
      - {op: add, path: /spec/template/spec/containers/0/args/-, value: --tls-cert=/etc/iqrm/tls/tls.crt}
      - {op: add, path: /spec/template/spec/containers/0/args/-, value: --tls-key=/etc/iqrm/tls/tls.key}
      - {op: add, path: /spec/template/spec/containers/0/args/-, value: --tls-client-ca=/etc/iqrm/tls/ca.crt}
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: {name: tls, mountPath: /etc/iqrm/tls, readOnly: true}
      - op: add
        path: /spec/template/spec/volumes/-
        value: {name: tls, secret: {secretName: iqrm-tls, defaultMode: 288}}  # 0440
