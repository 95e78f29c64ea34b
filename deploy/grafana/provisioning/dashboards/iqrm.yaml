apiVersion: 1
providers:
  - name: iqrm
    type: file
    options:
      path: /etc/iqrm/dashboards
