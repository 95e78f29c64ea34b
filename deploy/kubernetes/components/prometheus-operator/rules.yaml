# Made from the chart by deploy/helm/render.sh.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: iqrm
  labels: {"release":"kube-prometheus-stack"}
spec:
  # Every rule keeps `namespace`, so that one deployment cannot hide the trouble of another. None
  # goes by a job's name: a server is what exports iqrm_build_info, and a filter iqrm_dada_blocks_total.
  # A target that has never answered can tell by its label iqrm_program.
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
        # A replica that restarts forgets its beams, so they are remembered here.
        - record: job_beam:iqrm_block_age:seconds
          expr: >-
            time() - max by (namespace, job, beam) (iqrm_last_block_timestamp_seconds
            or max_over_time(iqrm_last_block_timestamp_seconds[15m]) > time() - 900)
        # This remembers itself, however long a target stays down.
        - record: instance:iqrm_server:down
          expr: >-
            up{iqrm_program!="filter"} == 0 and on (namespace, job, instance) (up{iqrm_program="server"}
            or last_over_time(iqrm_build_info[1d]) or last_over_time(instance:iqrm_server:down[1h]))
        - record: job:iqrm_replicas:count
          expr: >-
            count by (namespace, job) (group by (namespace, job, instance) (iqrm_build_info))
            or sum by (namespace, job) (instance:iqrm_server:down)
        # 1 when every replica has just turned up under other labels. Such a job has not failed.
        # Its old series can linger for five minutes.
        - record: job:iqrm_relabelled:bool
          expr: >-
            min by (namespace, job) (
            (last_over_time(iqrm_build_info[10m]) unless iqrm_build_info)
            and on (instance) (iqrm_build_info{instance!=""} unless iqrm_build_info offset 11m)
            or 0 * last_over_time(iqrm_build_info[10m]))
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
            (last_over_time(job:iqrm_replicas:count[1d]) unless job:iqrm_replicas:count > 0
            unless last_over_time(job:iqrm_relabelled:bool[1d]) == 1)
            or absent_over_time(job:iqrm_replicas:count[1d])
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: No replica is up.
            runbook_url: docs/alerts.md#iqrmserviceabsent
        # Above three, it is the autoscaler that removes them. A roll-out adds one for a while.
        - alert: IqrmReplicasMissing
          expr: >-
            (job:iqrm_replicas:count > 0)
            < clamp_max(max_over_time(min_over_time(job:iqrm_replicas:count[15m])[1d:1m]), 3)
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: "Replicas have gone. Those that are left: {{ $value }}."
            runbook_url: docs/alerts.md#iqrmreplicasmissing
        - alert: IqrmNoNodes
          expr: >-
            job:iqrm_replicas:count > 0 and
            max by (namespace, job) (max_over_time(iqrm_compute_seconds_count[1d])) == 0
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: No node has reached the service.
            runbook_url: docs/alerts.md#iqrmnonodes
        - alert: IqrmBeamSilent
          expr: >-
            count by (namespace, job) (job_beam:iqrm_block_age:seconds{beam!="_overflow"} > 60)
            and on (namespace, job) job_beam:iqrm_block_age:seconds <= 60
          for: 1m
          labels: {severity: warning}
          annotations:
            summary: "Beams that have stopped sending blocks while others go on: {{ $value }}."
            runbook_url: docs/alerts.md#iqrmbeamsilent
        - alert: IqrmAllBeamsSilent
          expr: >-
            count by (namespace, job) (job_beam:iqrm_block_age:seconds{beam!="_overflow"} > 60)
            unless on (namespace, job) job_beam:iqrm_block_age:seconds <= 60
            unless (last_over_time(job:iqrm_replicas:count[1d]) unless job:iqrm_replicas:count > 0)
          for: 1m
          labels: {severity: info}
          annotations:
            summary: No beam is sending blocks.
            runbook_url: docs/alerts.md#iqrmallbeamssilent
        # Not increase(), which misses a counter that is born with the whole outage in it. The
        # second difference finds a counter's past under its earlier labels, or before a gap.
        # An old process that is a new target has a past that cannot be found.
        - alert: IqrmFallbacks
          expr: >-
            sum by (namespace, job) (
            iqrm_fallback_blocks_total - last_over_time(iqrm_fallback_blocks_total[5m] offset 5m) >= 0
            or iqrm_fallback_blocks_total - on (instance, beam) group_left
            max by (instance, beam) (last_over_time(iqrm_fallback_blocks_total[15m] offset 5m)) >= 0
            or iqrm_fallback_blocks_total unless on (namespace, job, instance)
            (process_start_time_seconds < time() - 900 unless up offset 5m)) > 0
          labels: {severity: warning}
          annotations:
            summary: "Blocks that nodes masked alone, as reported in five minutes: {{ $value }}."
            runbook_url: docs/alerts.md#iqrmfallbacks
        - alert: IqrmHighOccupancy
          expr: job:iqrm_masked:ratio_rate5m > 0.5
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Over half of the band is masked, across all beams.
            runbook_url: docs/alerts.md#iqrmhighoccupancy
        - alert: IqrmBeamUnlikeOthers
          expr: >-
            abs(job_beam:iqrm_masked:ratio_rate5m - on (namespace, job) group_left
            quantile by (namespace, job) (0.5, job_beam:iqrm_masked:ratio_rate5m)) > 0.15
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: Beam {{ $labels.beam }} is masked far more or less than the others.
            runbook_url: docs/alerts.md#iqrmbeamunlikeothers
        - alert: IqrmBlocksDiscarded
          expr: >-
            sum by (namespace, job, beam) (rate(iqrm_discarded_blocks_total[5m]))
            / sum by (namespace, job, beam) (rate(iqrm_robust_blocks_total[5m])) > 0.1
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Over a tenth of the blocks of beam {{ $labels.beam }} are discarded.
            runbook_url: docs/alerts.md#iqrmblocksdiscarded
        - alert: IqrmOverloaded
          expr: >-
            sum by (namespace, job) (rate(iqrm_rejected_total{cause=~"overload|expired"}[2m])) > 0.1
          for: 3m
          labels: {severity: critical}
          annotations:
            summary: Requests are refused, or expire in the queue.
            runbook_url: docs/alerts.md#iqrmoverloaded
        - alert: IqrmSlowAnswers
          expr: job:iqrm_answer_seconds:p99_rate5m > 0.25
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: One block in a hundred spends over 250 ms in the server.
            runbook_url: docs/alerts.md#iqrmslowanswers
        - alert: IqrmLateMasks
          expr: job:iqrm_node_delay_seconds:p99_rate5m > 0.5
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Nodes wait over 500 ms for one mask in a hundred.
            runbook_url: docs/alerts.md#iqrmlatemasks
        - alert: IqrmReloadFailed
          expr: min by (namespace, job, config) (iqrm_config_reload_success) == 0
          for: 2m
          labels: {severity: warning}
          annotations:
            summary: The new {{ $labels.config }} file is bad, and the old one is still in force.
            runbook_url: docs/alerts.md#iqrmreloadfailed
        - alert: IqrmCertificateExpiring
          expr: >-
            min by (namespace, job) (iqrm_tls_certificate_expiry_timestamp_seconds) - time()
            < 7 * 86400
          for: 10m
          labels: {severity: critical}
          annotations:
            summary: A server certificate expires within a week.
            runbook_url: docs/alerts.md#iqrmcertificateexpiring
        - alert: IqrmReplicaDown
          expr: instance:iqrm_server:down
          for: 2m
          labels: {severity: warning}
          annotations:
            summary: Replica {{ $labels.instance }} cannot be scraped.
            runbook_url: docs/alerts.md#iqrmreplicadown
    # Where only filters run, this group is loaded alone.
    - name: iqrm.filters
      rules:
        - record: instance:iqrm_filter:down
          expr: >-
            up{iqrm_program!="server"} == 0 and on (namespace, job, instance) (up{iqrm_program="filter"}
            or last_over_time(iqrm_dada_blocks_total[1d])
            or last_over_time(instance:iqrm_filter:down[1h]))
        # Those in discovery, whether or not they answer.
        - record: job:iqrm_filters:count
          expr: >-
            count by (namespace, job) (group by (namespace, job, instance)
            (iqrm_dada_blocks_total or instance:iqrm_filter:down))
        # In the last five minutes: after a short stop, after a long one, or for the first time.
        - record: instance:iqrm_filter:started
          expr: >-
            resets(iqrm_dada_blocks_total[5m]) > 0
            or iqrm_dada_blocks_total < last_over_time(iqrm_dada_blocks_total[1d] offset 5m)
            or iqrm_dada_blocks_total
            unless on (instance) last_over_time(iqrm_dada_blocks_total[1d] offset 5m)
        - alert: IqrmFilterDown
          expr: instance:iqrm_filter:down
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: Filter {{ $labels.instance }} cannot be scraped.
            runbook_url: docs/alerts.md#iqrmfilterdown
        # A filter that is replaced keeps the count, and one that gets other labels keeps `instance`.
        - alert: IqrmFiltersMissing
          expr: >-
            (job:iqrm_filters:count or 0 * last_over_time(job:iqrm_filters:count[1d]))
            < max_over_time(min_over_time(job:iqrm_filters:count[15m])[1d:1m])
            and on (namespace, job) (last_over_time(iqrm_dada_blocks_total[1d])
            unless on (instance) (iqrm_dada_blocks_total or instance:iqrm_filter:down))
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: "Filters have gone. Those that are left: {{ $value }}."
            runbook_url: docs/alerts.md#iqrmfiltersmissing
        - alert: IqrmFilterRingFull
          expr: iqrm_dada_ring_fill_ratio >= 0.75
          for: 30s
          labels: {severity: critical}
          annotations:
            summary: The {{ $labels.ring }} ring of filter {{ $labels.instance }} is nearly full.
            runbook_url: docs/alerts.md#iqrmfilterringfull
        # A counter may rise, be born above 0, or come back from a restart with the same count.
        - alert: IqrmFilterUnmasked
          expr: >-
            increase(iqrm_dada_unmasked_blocks_total[5m]) > 0
            or iqrm_dada_unmasked_blocks_total > 0 and instance:iqrm_filter:started
          labels: {severity: warning}
          annotations:
            summary: Filter {{ $labels.instance }} passes blocks on unmasked.
            runbook_url: docs/alerts.md#iqrmfilterunmasked
        - alert: IqrmFilterSkipped
          expr: >-
            increase(iqrm_dada_skipped_blocks_total[5m]) > 0
            or iqrm_dada_skipped_blocks_total > 0 and instance:iqrm_filter:started
          labels: {severity: warning}
          annotations:
            summary: Filter {{ $labels.instance }} has lost blocks to a restart.
            runbook_url: docs/alerts.md#iqrmfilterskipped
