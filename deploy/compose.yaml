# A server, simulated beams, Prometheus and Grafana, on this machine only:
#   docker compose -f deploy/compose.yaml up --build
# Grafana is then at http://127.0.0.1:3000.
services:
  iqrmd:
    build: {context: .., dockerfile: deploy/Dockerfile, target: server}
    command: [--policy=/etc/iqrm/policy.yaml]
    volumes: ["./kubernetes/base:/etc/iqrm:ro"]
    ports: ["127.0.0.1:50051:50051"]
    read_only: true
    stop_grace_period: 15s

  beams:
    build: {context: .., dockerfile: deploy/Dockerfile, target: tools}
    command: [load, "--server=iqrmd:50051", --beams=48, --connections=4, --duration=604800]
    depends_on: [iqrmd]
    restart: on-failure

  prometheus:
    image: prom/prometheus:v2.53.0
    volumes: ["./prometheus:/etc/prometheus:ro"]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:11.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/iqrm/dashboards/occupancy.json
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/iqrm/dashboards:ro
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [prometheus]
