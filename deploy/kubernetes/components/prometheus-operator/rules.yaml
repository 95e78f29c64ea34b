# Made from deploy/prometheus/rules.yaml by deploy/regenerate.sh.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: iqrm
spec:
  # docs/alerts.md says what to do about each alert.
  groups:
    - name: iqrm.records
      rules:
        - record: job_beam:iqrm_masked:ratio_rate5m
          expr: >-
            sum by (job, beam) (rate(iqrm_masked_channels_total[5m]))
            / (sum by (job, beam) (rate(iqrm_channels_total[5m])) > 0)
        - record: job:iqrm_masked:ratio_rate5m
          expr: >-
            sum by (job) (rate(iqrm_masked_channels_total[5m]))
            / (sum by (job) (rate(iqrm_channels_total[5m])) > 0)
        - record: job_beam:iqrm_block_age:seconds
          expr: time() - max by (job, beam) (iqrm_last_block_timestamp_seconds)
        # Waiting plus computing. The sum of two percentiles errs on the high side.
        - record: job:iqrm_answer_seconds:p99_rate5m
          expr: >-
            histogram_quantile(0.99, sum by (job, le) (rate(iqrm_queue_seconds_bucket[5m])))
            + histogram_quantile(0.99, sum by (job, le) (rate(iqrm_compute_seconds_bucket[5m])))

    - name: iqrm.alerts
      rules:
        - alert: IqrmBeamSilent
          expr: job_beam:iqrm_block_age:seconds{beam!="_overflow"} > 60
          for: 1m
          labels: {severity: warning}
          annotations:
            summary: Beam {{ $labels.beam }} has stopped sending blocks.
        - alert: IqrmHighOccupancy
          expr: job:iqrm_masked:ratio_rate5m > 0.5
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Over half of the band is masked, across all beams.
        - alert: IqrmBeamUnlikeOthers
          expr: >-
            abs(job_beam:iqrm_masked:ratio_rate5m - on (job) group_left
            quantile by (job) (0.5, job_beam:iqrm_masked:ratio_rate5m)) > 0.15
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: Beam {{ $labels.beam }} is masked far more or less than the others.
        - alert: IqrmBlocksDiscarded
          expr: >-
            sum by (job, beam) (rate(iqrm_discarded_blocks_total[5m]))
            / sum by (job, beam) (rate(iqrm_robust_blocks_total[5m])) > 0.1
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Over a tenth of the blocks of beam {{ $labels.beam }} are discarded.
        - alert: IqrmOverloaded
          expr: sum by (job) (rate(iqrm_rejected_total{cause=~"overload|expired"}[2m])) > 0.1
          for: 3m
          labels: {severity: critical}
          annotations:
            summary: Requests are refused, or expire in the queue.
        - alert: IqrmSlowAnswers
          expr: job:iqrm_answer_seconds:p99_rate5m > 0.25
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: One block in a hundred spends over 250 ms in the server.
        - alert: IqrmReloadFailed
          expr: min by (job, config) (iqrm_config_reload_success) == 0
          for: 2m
          labels: {severity: warning}
          annotations:
            summary: The new {{ $labels.config }} file is bad, and the old one is still in force.
        - alert: IqrmCertificateExpiring
          expr: min by (job) (iqrm_tls_certificate_expiry_timestamp_seconds) - time() < 7 * 86400
          for: 10m
          labels: {severity: critical}
          annotations:
            summary: A server certificate expires within a week.
        - alert: IqrmReplicaDown
          expr: up{job=~".*iqrm.*"} == 0
          for: 2m
          labels: {severity: warning}
          annotations:
            summary: Replica {{ $labels.instance }} cannot be scraped.
