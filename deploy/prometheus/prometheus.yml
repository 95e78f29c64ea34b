# For deploy/compose.yaml.
global:
  scrape_interval: 5s
  evaluation_interval: 15s
rule_files: [rules.yaml]
scrape_configs:
  - job_name: iqrm
    dns_sd_configs:
      - {names: [iqrmd], type: A, port: 9464, refresh_interval: 5s}
    relabel_configs:
      - {target_label: iqrm_program, replacement: server}
