# Made from deploy/prometheus/rules.yaml by deploy/regenerate.sh.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: iqrm
spec:
  # docs/alerts.md says what to do about each alert. Every rule keeps `namespace`, so that one
  # deployment cannot hide the trouble of another.
  groups:
    - name: iqrm.records
      rules:
        - record: job_beam:iqrm_masked:ratio_rate5m
          expr: >-
            sum by (namespace, job, beam) (rate(iqrm_masked_channels_total[5m]))
            / (sum by (namespace, job, beam) (rate(iqrm_channels_total[5m])) > 0)
        - record: job:iqrm_masked:ratio_rate5m
          expr: >-
            sum by (namespace, job) (rate(iqrm_masked_channels_total[5m]))
            / (sum by (namespace, job) (rate(iqrm_channels_total[5m])) > 0)
        - record: job_beam:iqrm_block_age:seconds
          expr: time() - max by (namespace, job, beam) (iqrm_last_block_timestamp_seconds)
        # The second half finds a job of any name, once it has been scraped.
        - record: job:iqrm_replicas:count
          expr: >-
            sum by (namespace, job) (up{job=~".*iqrm.*"})
            or count by (namespace, job) (iqrm_build_info)
        # Waiting plus computing. The sum of two percentiles errs on the high side.
        - record: job:iqrm_answer_seconds:p99_rate5m
          expr: >-
            histogram_quantile(0.99, sum by (namespace, job, le) (rate(iqrm_queue_seconds_bucket[5m])))
            + histogram_quantile(0.99, sum by (namespace, job, le) (rate(iqrm_compute_seconds_bucket[5m])))
        - record: job:iqrm_node_delay_seconds:p99_rate5m
          expr: >-
            histogram_quantile(0.99,
            sum by (namespace, job, le) (rate(iqrm_node_delay_seconds_bucket[5m])))

    - name: iqrm.alerts
      rules:
        # A replica that leaves discovery takes its `up` with it, so this remembers what there was.
        - alert: IqrmServiceAbsent
          expr: >-
            (last_over_time(job:iqrm_replicas:count[1d]) unless job:iqrm_replicas:count > 0)
            or absent_over_time(job:iqrm_replicas:count[1d])
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: No replica is up.
        - alert: IqrmBeamSilent
          expr: >-
            count by (namespace, job) (job_beam:iqrm_block_age:seconds{beam!="_overflow"} > 60)
            and on (namespace, job) job_beam:iqrm_block_age:seconds <= 60
          for: 1m
          labels: {severity: warning}
          annotations:
            summary: "Beams that have stopped sending blocks while others go on: {{ $value }}."
        - alert: IqrmAllBeamsSilent
          expr: >-
            count by (namespace, job) (job_beam:iqrm_block_age:seconds{beam!="_overflow"} > 60)
            unless on (namespace, job) job_beam:iqrm_block_age:seconds <= 60
          for: 1m
          labels: {severity: info}
          annotations:
            summary: No beam is sending blocks.
        # Not increase(), which misses a counter that is born with the whole outage in it.
        - alert: IqrmFallbacks
          expr: >-
            sum by (namespace, job) (
            iqrm_fallback_blocks_total - last_over_time(iqrm_fallback_blocks_total[5m] offset 5m) >= 0
            or iqrm_fallback_blocks_total) > 0
          labels: {severity: warning}
          annotations:
            summary: "Blocks that nodes masked alone, as reported in five minutes: {{ $value }}."
        - alert: IqrmHighOccupancy
          expr: job:iqrm_masked:ratio_rate5m > 0.5
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Over half of the band is masked, across all beams.
        - alert: IqrmBeamUnlikeOthers
          expr: >-
            abs(job_beam:iqrm_masked:ratio_rate5m - on (namespace, job) group_left
            quantile by (namespace, job) (0.5, job_beam:iqrm_masked:ratio_rate5m)) > 0.15
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: Beam {{ $labels.beam }} is masked far more or less than the others.
        - alert: IqrmBlocksDiscarded
          expr: >-
            sum by (namespace, job, beam) (rate(iqrm_discarded_blocks_total[5m]))
            / sum by (namespace, job, beam) (rate(iqrm_robust_blocks_total[5m])) > 0.1
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Over a tenth of the blocks of beam {{ $labels.beam }} are discarded.
        - alert: IqrmOverloaded
          expr: >-
            sum by (namespace, job) (rate(iqrm_rejected_total{cause=~"overload|expired"}[2m])) > 0.1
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
        - alert: IqrmLateMasks
          expr: job:iqrm_node_delay_seconds:p99_rate5m > 0.5
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Nodes wait over 500 ms for one mask in a hundred.
        - alert: IqrmReloadFailed
          expr: min by (namespace, job, config) (iqrm_config_reload_success) == 0
          for: 2m
          labels: {severity: warning}
          annotations:
            summary: The new {{ $labels.config }} file is bad, and the old one is still in force.
        - alert: IqrmCertificateExpiring
          expr: >-
            min by (namespace, job) (iqrm_tls_certificate_expiry_timestamp_seconds) - time()
            < 7 * 86400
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
