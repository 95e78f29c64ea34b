# For promtool. Each alert is shown quiet, and then firing.
rule_files: [../../deploy/prometheus/rules.yaml]
evaluation_interval: 1m
group_eval_order: [iqrm.records, iqrm.alerts, iqrm.filters]
tests:
  - name: Production leaves discovery, and staging does not hide it
    interval: 1m
    input_series:
      - {series: 'iqrm_build_info{namespace="production",job="masks"}', values: 1+0x4 stale _x594 1+0x9}
      - {series: 'iqrm_build_info{namespace="staging",job="masks"}', values: 1+0x610}
    promql_expr_test:
      - expr: job:iqrm_replicas:count + 0
        eval_time: 5m
        exp_samples: [{labels: '{namespace="staging",job="masks"}', value: 1}]
    alert_rule_test:
      - {alertname: IqrmServiceAbsent, eval_time: 4m}
      - alertname: IqrmServiceAbsent
        eval_time: 6m
        exp_alerts: &absent
          - exp_labels: {namespace: production, job: masks, severity: critical}
            exp_annotations: {summary: No replica is up., runbook_url: "docs/alerts.md#iqrmserviceabsent"}
      - alertname: IqrmServiceAbsent
        eval_time: 599m
        exp_alerts: *absent
      - {alertname: IqrmServiceAbsent, eval_time: 601m}

  - name: The service is never found, whatever a job is called
    interval: 1m
    input_series:
      - {series: 'up{job="iqrm",instance="a"}', values: _x5 0+0x5}
      - {series: 'up{job="other",instance="b"}', values: 1+0x10}
    alert_rule_test:
      - alertname: IqrmServiceAbsent
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No replica is up., runbook_url: "docs/alerts.md#iqrmserviceabsent"}

  - name: A filter in the servers' job hides no outage, however long
    interval: 1m
    input_series:
      - {series: 'up{job="iqrm",instance="a"}', values: 1x4 0x1600}
      - {series: 'iqrm_build_info{job="iqrm",instance="a"}', values: 1x4 stale}
      - {series: 'up{job="iqrm",instance="filter"}', values: 1x1600}
      - {series: 'iqrm_dada_blocks_total{job="iqrm",instance="filter"}', values: 0+60x1600}
      - {series: 'up{job="iqrm",instance="dead"}', values: 1x4 0x1600}
      - {series: 'iqrm_dada_blocks_total{job="iqrm",instance="dead"}', values: 0x4 stale}
    promql_expr_test:
      - expr: count by (instance) (instance:iqrm_server:down or instance:iqrm_filter:down)
        eval_time: 1600m
        exp_samples: [{labels: '{instance="a"}', value: 1}, {labels: '{instance="dead"}', value: 1}]
    alert_rule_test:
      - {alertname: IqrmServiceAbsent, eval_time: 4m}
      - alertname: IqrmServiceAbsent
        eval_time: 6m
        exp_alerts: &down
          - exp_labels: {job: iqrm, severity: critical}
            exp_annotations: {summary: No replica is up., runbook_url: "docs/alerts.md#iqrmserviceabsent"}
      - {alertname: IqrmServiceAbsent, eval_time: 1600m, exp_alerts: *down}

  - name: Filters that stop are no replicas, in a job of any name
    interval: 1m
    input_series:
      - {series: 'up{job="iqrm",instance="a"}', values: 1x10}
      - {series: 'iqrm_build_info{job="iqrm",instance="a"}', values: 1x10}
      - {series: 'up{job="iqrm",instance="f"}', values: 1x4 0x5}
      - {series: 'iqrm_dada_blocks_total{job="iqrm",instance="f"}', values: 0x4 stale}
      - {series: 'up{job="iqrm-dada",instance="g"}', values: 1x4 0x5}
      - {series: 'iqrm_dada_blocks_total{job="iqrm-dada",instance="g"}', values: 0x4 stale}
    alert_rule_test:
      - {alertname: IqrmServiceAbsent, eval_time: 9m}
      - {alertname: IqrmReplicaDown, eval_time: 9m}
      - {alertname: IqrmReplicasMissing, eval_time: 10m}
      - {alertname: IqrmFilterDown, eval_time: 4m}
      - alertname: IqrmFilterDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: {job: iqrm, instance: f, severity: critical}
            exp_annotations: {summary: Filter f cannot be scraped., runbook_url: "docs/alerts.md#iqrmfilterdown"}
          - exp_labels: {job: iqrm-dada, instance: g, severity: critical}
            exp_annotations: {summary: Filter g cannot be scraped., runbook_url: "docs/alerts.md#iqrmfilterdown"}

  - name: A new target label raises nothing, and a later outage is seen under it
    interval: 1m
    input_series:
      - {series: 'iqrm_build_info{job="iqrm",instance="a"}', values: 1x21 stale}
      - {series: 'iqrm_build_info{namespace="new",job="iqrm",instance="a"}', values: _x21 1x39 stale}
      - {series: 'iqrm_fallback_blocks_total{job="iqrm",instance="a",beam="x"}', values: 40x21 stale}
      - {series: 'iqrm_fallback_blocks_total{namespace="new",job="iqrm",instance="a",beam="x"}', values: _x21 40x39}
      - {series: 'iqrm_last_block_timestamp_seconds{job="iqrm",instance="a",beam="x"}', values: 0+60x21 stale}
      - {series: 'iqrm_dada_blocks_total{job="dada",instance="f"}', values: 0+60x21 stale}
      - {series: 'iqrm_dada_blocks_total{job="dada",instance="f",rack="1"}', values: _x21 1260+60x39}
      - {series: 'iqrm_dada_skipped_blocks_total{job="dada",instance="f"}', values: 2x21 stale}
      - {series: 'iqrm_dada_skipped_blocks_total{job="dada",instance="f",rack="1"}', values: _x21 2x39}
    promql_expr_test:
      - {expr: 'count(count_over_time(ALERTS[45m]))', eval_time: 60m, exp_samples: []}
      - expr: last_over_time(job:iqrm_relabelled:bool[1h]) == 1
        eval_time: 60m
        exp_samples: [{labels: 'job:iqrm_relabelled:bool{job="iqrm"}', value: 1}]
    alert_rule_test:
      - alertname: IqrmServiceAbsent
        eval_time: 70m
        exp_alerts:
          - exp_labels: {namespace: new, job: iqrm, severity: critical}
            exp_annotations: {summary: No replica is up., runbook_url: "docs/alerts.md#iqrmserviceabsent"}

  - name: A new instance label replays no fallbacks, and hides none
    interval: 1m
    input_series:
      - {series: 'up{job="iqrm",instance="10.0.0.1:9464"}', values: 1x29 stale}
      - {series: 'iqrm_fallback_blocks_total{job="iqrm",instance="10.0.0.1:9464",beam="x"}', values: 40x29 stale}
      - {series: 'up{job="iqrm",instance="host"}', values: _x30 1x30}
      - {series: 'process_start_time_seconds{job="iqrm",instance="host"}', values: _x30 0x30}
      - {series: 'iqrm_fallback_blocks_total{job="iqrm",instance="host",beam="x"}', values: _x30 40x30}
      # A new process, an old one that could not be scraped, and a new beam, each count in full.
      - {series: 'up{job="iqrm",instance="young"}', values: _x45 1x15}
      - {series: 'process_start_time_seconds{job="iqrm",instance="young"}', values: _x45 2640x15}
      - {series: 'iqrm_fallback_blocks_total{job="iqrm",instance="young",beam="x"}', values: _x45 1x15}
      - {series: 'up{job="iqrm",instance="cut off"}', values: 0x44 1x15}
      - {series: 'process_start_time_seconds{job="iqrm",instance="cut off"}', values: _x45 0x15}
      - {series: 'iqrm_fallback_blocks_total{job="iqrm",instance="cut off",beam="x"}', values: _x45 2x15}
      - {series: 'iqrm_fallback_blocks_total{job="iqrm",instance="host",beam="y"}', values: _x45 4x15}
    alert_rule_test:
      - {alertname: IqrmFallbacks, eval_time: 31m}
      - {alertname: IqrmFallbacks, eval_time: 35m}
      - alertname: IqrmFallbacks
        eval_time: 46m
        exp_alerts:
          - exp_labels: {job: iqrm, severity: warning}
            exp_annotations: {summary: "Blocks that nodes masked alone, as reported in five minutes: 7.", runbook_url: "docs/alerts.md#iqrmfallbacks"}

  - name: An address that staging takes over is no new label
    interval: 1m
    input_series:
      - {series: 'iqrm_build_info{namespace="production",job="masks",instance="a"}', values: 1x9 stale}
      - {series: 'iqrm_build_info{namespace="production",job="masks",instance="b"}', values: 1x9 stale}
      - {series: 'iqrm_build_info{namespace="staging",job="masks",instance="a"}', values: _x10 1x20}
    alert_rule_test:
      - {alertname: IqrmServiceAbsent, eval_time: 30m, exp_alerts: *absent}

  - name: An instance that staging has always had is no new label, and a new label is no new replica
    interval: 1m
    input_series:
      - {series: 'iqrm_build_info{namespace="production",job="masks",instance="a"}', values: 1x14 stale}
      - {series: 'iqrm_build_info{namespace="staging",job="masks",instance="a"}', values: 1x30}
      - {series: 'iqrm_build_info{job="racked",instance="b"}', values: 1x14}
      - {series: 'iqrm_build_info{job="racked",instance="b",rack="1"}', values: _x15 1x15}
    promql_expr_test:
      - expr: job:iqrm_replicas:count{job="racked"} + 0
        eval_time: 16m
        exp_samples: [{labels: '{job="racked"}', value: 1}]
    alert_rule_test:
      - {alertname: IqrmServiceAbsent, eval_time: 30m, exp_alerts: *absent}

  - name: Two of three replicas leave discovery, while another deployment scales down
    interval: 1m
    input_series:
      - {series: 'iqrm_build_info{job="iqrm",instance="a"}', values: 1x20}
      - {series: 'iqrm_build_info{job="iqrm",instance="b"}', values: 1x4 stale}
      - {series: 'iqrm_build_info{job="iqrm",instance="c"}', values: 1x4 stale}
      - {series: 'iqrm_build_info{job="scaled",instance="d"}', values: 1x20}
      - {series: 'iqrm_build_info{job="scaled",instance="e"}', values: 1x20}
      - {series: 'iqrm_build_info{job="scaled",instance="f"}', values: 1x20}
      - {series: 'iqrm_build_info{job="scaled",instance="g"}', values: 1x4 stale}
    alert_rule_test:
      - {alertname: IqrmReplicasMissing, eval_time: 9m}
      - alertname: IqrmReplicasMissing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: iqrm, severity: warning}
            exp_annotations: {summary: "Replicas have gone. Those that are left: 1.", runbook_url: "docs/alerts.md#iqrmreplicasmissing"}

  - name: One replica of three stays missing, and an outage is not also missing replicas or nodes
    interval: 1m
    input_series:
      - {series: 'iqrm_build_info{job="iqrm",instance="a"}', values: 1x60}
      - {series: 'iqrm_build_info{job="iqrm",instance="b"}', values: 1x60}
      - {series: 'iqrm_build_info{job="iqrm",instance="c"}', values: 1x4 stale}
      - {series: 'iqrm_build_info{job="down",instance="d"}', values: 1x4 stale}
      - {series: 'iqrm_compute_seconds_count{job="down",instance="d"}', values: 0x4 stale}
      - {series: 'up{job="down",instance="d"}', values: 1x4 0x55}
    alert_rule_test:
      - {alertname: IqrmNoNodes, eval_time: 60m}
      - alertname: IqrmReplicasMissing
        eval_time: 60m
        exp_alerts:
          - exp_labels: {job: iqrm, severity: warning}
            exp_annotations: {summary: "Replicas have gone. Those that are left: 2.", runbook_url: "docs/alerts.md#iqrmreplicasmissing"}

  - name: No node ever arrives, while another deployment only restarts in a pause
    interval: 1m
    input_series:
      - {series: 'iqrm_build_info{job="blocked",instance="a"}', values: 1x40}
      - {series: 'iqrm_compute_seconds_count{job="blocked",instance="a"}', values: 0x30 7x9}
      - {series: 'iqrm_build_info{job="resting",instance="b"}', values: 1x40}
      - {series: 'iqrm_compute_seconds_count{job="resting",instance="b"}', values: 9 0x39}
      - {series: 'iqrm_compute_seconds_count{job="resting",instance="spare"}', values: 0x40}
    alert_rule_test:
      - {alertname: IqrmNoNodes, eval_time: 14m}
      - alertname: IqrmNoNodes
        eval_time: 25m
        exp_alerts:
          - exp_labels: {job: blocked, severity: warning}
            exp_annotations: {summary: No node has reached the service., runbook_url: "docs/alerts.md#iqrmnonodes"}
      - {alertname: IqrmNoNodes, eval_time: 32m}

  - name: A silent beam outlasts a restart of the replicas, and is then forgotten
    interval: 1m
    input_series:
      - {series: 'iqrm_last_block_timestamp_seconds{job="iqrm",instance="old",beam="a"}', values: 0+60x6 stale}
      - {series: 'iqrm_last_block_timestamp_seconds{job="iqrm",instance="old",beam="gone"}', values: 0 60 120x4 stale}
      - {series: 'iqrm_last_block_timestamp_seconds{job="iqrm",instance="new",beam="a"}', values: _x7 420+60x20}
    alert_rule_test:
      - alertname: IqrmBeamSilent
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: iqrm, severity: warning}
            exp_annotations: {summary: "Beams that have stopped sending blocks while others go on: 1.", runbook_url: "docs/alerts.md#iqrmbeamsilent"}
      - {alertname: IqrmBeamSilent, eval_time: 18m}

  - name: Filters leave discovery, while others are down, move or get new labels
    interval: 1m
    input_series:
      - {series: 'iqrm_dada_blocks_total{job="some",instance="a"}', values: 0x45}
      - {series: 'iqrm_dada_blocks_total{job="some",instance="b"}', values: 0x19 stale _x19 0x5}
      - {series: 'iqrm_dada_blocks_total{job="all",instance="c"}', values: 0x19 stale}
      - {series: 'iqrm_dada_blocks_total{job="down",instance="d"}', values: 0x19 stale}
      - {series: 'up{job="down",instance="d"}', values: 1x19 0x25}
      # Across a restart of Prometheus, which leaves the old series for five minutes.
      - {series: 'iqrm_dada_blocks_total{job="moved",instance="e"}', values: 0x19}
      - {series: 'iqrm_dada_blocks_total{job="moved",instance="f"}', values: _x20 0x25}
      - {series: 'iqrm_dada_blocks_total{job="old",instance="g"}', values: 0x19 stale}
      - {series: 'iqrm_dada_blocks_total{job="new",instance="g"}', values: _x20 0x25}
    promql_expr_test:
      - expr: job:iqrm_filters:count{job="down"} + 0
        eval_time: 30m
        exp_samples: [{labels: '{job="down"}', value: 1}]
    alert_rule_test:
      - {alertname: IqrmFiltersMissing, eval_time: 21m}
      - alertname: IqrmFiltersMissing
        eval_time: 35m
        exp_alerts:
          - &no_filters
            exp_labels: {job: all, severity: warning}
            exp_annotations: {summary: "Filters have gone. Those that are left: 0.", runbook_url: "docs/alerts.md#iqrmfiltersmissing"}
          - exp_labels: {job: some, severity: warning}
            exp_annotations: {summary: "Filters have gone. Those that are left: 1.", runbook_url: "docs/alerts.md#iqrmfiltersmissing"}
      - {alertname: IqrmFiltersMissing, eval_time: 45m, exp_alerts: [*no_filters]}

  - name: A ring fills, and a passing backlog is no alarm
    interval: 1m
    input_series:
      - {series: 'iqrm_dada_ring_fill_ratio{job="dada",instance="f",ring="input"}', values: 0 1 0.5x9}
      - {series: 'iqrm_dada_ring_fill_ratio{job="dada",instance="f",ring="output"}', values: 0x4 0.75x5}
    alert_rule_test:
      - {alertname: IqrmFilterRingFull, eval_time: 1m}
      - alertname: IqrmFilterRingFull
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: dada, instance: f, ring: output, severity: critical}
            exp_annotations: {summary: The output ring of filter f is nearly full., runbook_url: "docs/alerts.md#iqrmfilterringfull"}

  - name: A filter's losses count at their birth, as they rise, and after a like restart
    interval: 1m
    input_series:
      - {series: 'iqrm_dada_blocks_total{job="dada",instance="f"}', values: 0+60x29 5+60x9}
      - {series: 'iqrm_dada_skipped_blocks_total{job="dada",instance="f"}', values: 2x21 4x7 4x10}
      - {series: 'iqrm_dada_unmasked_blocks_total{job="dada",instance="f"}', values: 0x14 3x25}
    alert_rule_test:
      - alertname: IqrmFilterSkipped
        eval_time: 1m
        exp_alerts: &skipped
          - exp_labels: {job: dada, instance: f, severity: warning}
            exp_annotations: {summary: Filter f has lost blocks to a restart., runbook_url: "docs/alerts.md#iqrmfilterskipped"}
      - {alertname: IqrmFilterSkipped, eval_time: 20m}
      - {alertname: IqrmFilterSkipped, eval_time: 23m, exp_alerts: *skipped}
      - {alertname: IqrmFilterSkipped, eval_time: 29m}
      - {alertname: IqrmFilterSkipped, eval_time: 31m, exp_alerts: *skipped}
      - {alertname: IqrmFilterUnmasked, eval_time: 14m}
      - alertname: IqrmFilterUnmasked
        eval_time: 16m
        exp_alerts: &unmasked
          - exp_labels: {job: dada, instance: f, severity: warning}
            exp_annotations: {summary: Filter f passes blocks on unmasked., runbook_url: "docs/alerts.md#iqrmfilterunmasked"}
      - {alertname: IqrmFilterUnmasked, eval_time: 29m}
      - {alertname: IqrmFilterUnmasked, eval_time: 31m, exp_alerts: *unmasked}

  - name: A filter's losses count after it was down for over five minutes
    interval: 1m
    input_series:
      - {series: 'iqrm_dada_blocks_total{job="dada",instance="f"}', values: 0+60x9 stale _x9 5+60x9}
      - {series: 'iqrm_dada_skipped_blocks_total{job="dada",instance="f"}', values: 0x9 stale _x9 2x9}
      - {series: 'iqrm_dada_unmasked_blocks_total{job="dada",instance="f"}', values: 0x9 stale _x9 1x9}
      - {series: 'iqrm_dada_blocks_total{job="dada",instance="clean"}', values: 0+60x9 stale _x9 5+60x9}
      - {series: 'iqrm_dada_skipped_blocks_total{job="dada",instance="clean"}', values: 0x9 stale _x9 0x9}
      - {series: 'iqrm_dada_unmasked_blocks_total{job="dada",instance="clean"}', values: 0x9 stale _x9 0x9}
    promql_expr_test:
      - {expr: 'count(instance:iqrm_filter:started)', eval_time: 21m, exp_samples: [{labels: '{}', value: 2}]}
    alert_rule_test:
      - {alertname: IqrmFilterSkipped, eval_time: 21m, exp_alerts: *skipped}
      - {alertname: IqrmFilterUnmasked, eval_time: 21m, exp_alerts: *unmasked}
      - {alertname: IqrmFilterSkipped, eval_time: 26m}
      - {alertname: IqrmFilterUnmasked, eval_time: 26m}

  - name: A filter's losses count when it restarts soon after a pause
    interval: 1m
    input_series:
      - {series: 'iqrm_dada_blocks_total{job="dada",instance="f"}', values: 0x9 60 120 5 65}
      - {series: 'iqrm_dada_skipped_blocks_total{job="dada",instance="f"}', values: 2x13}
    alert_rule_test:
      - {alertname: IqrmFilterSkipped, eval_time: 11m}
      - {alertname: IqrmFilterSkipped, eval_time: 13m, exp_alerts: *skipped}

  - name: A pause is one notice, whatever staging hears, and ends when its beams expire
    interval: 1m
    input_series:
      - {series: 'iqrm_last_block_timestamp_seconds{namespace="production",job="iqrm",beam="a"}', values: 0+60x3 180x14 stale}
      - {series: 'iqrm_last_block_timestamp_seconds{namespace="production",job="iqrm",beam="b"}', values: 0+60x3 200x14 stale}
      - {series: 'iqrm_last_block_timestamp_seconds{namespace="production",job="iqrm",beam="_overflow"}', values: 0x25}
      - {series: 'iqrm_last_block_timestamp_seconds{namespace="staging",job="iqrm",beam="a"}', values: 0+60x25}
    alert_rule_test:
      - {alertname: IqrmAllBeamsSilent, eval_time: 4m}
      - {alertname: IqrmBeamSilent, eval_time: 7m}
      - alertname: IqrmAllBeamsSilent
        eval_time: 7m
        exp_alerts:
          - exp_labels: {namespace: production, job: iqrm, severity: info}
            exp_annotations: {summary: No beam is sending blocks., runbook_url: "docs/alerts.md#iqrmallbeamssilent"}
      - {alertname: IqrmAllBeamsSilent, eval_time: 22m}

  - name: Fallbacks count at a counter's birth, rise and reset, and not after a missed scrape
    interval: 1m
    input_series:
      - {series: 'iqrm_fallback_blocks_total{job="iqrm",beam="born"}', values: _x3 40x8 stale 40x20}
      - {series: 'iqrm_fallback_blocks_total{job="iqrm",beam="rises"}', values: 0x2 2x30}
      - {series: 'iqrm_fallback_blocks_total{job="iqrm",beam="reset"}', values: 0x4 9x19 3x9}
    alert_rule_test:
      - {alertname: IqrmFallbacks, eval_time: 2m}
      - alertname: IqrmFallbacks
        eval_time: 4m
        exp_alerts:
          - exp_labels: {job: iqrm, severity: warning}
            exp_annotations: {summary: "Blocks that nodes masked alone, as reported in five minutes: 42.", runbook_url: "docs/alerts.md#iqrmfallbacks"}
      - {alertname: IqrmFallbacks, eval_time: 17m}
      - alertname: IqrmFallbacks
        eval_time: 26m
        exp_alerts:
          - exp_labels: {job: iqrm, severity: warning}
            exp_annotations: {summary: "Blocks that nodes masked alone, as reported in five minutes: 3.", runbook_url: "docs/alerts.md#iqrmfallbacks"}

  - name: Fallbacks keep their past through a long gap, and apart from staging's at one address
    interval: 1m
    input_series:
      - {series: 'iqrm_fallback_blocks_total{job="iqrm",instance="a",beam="gap"}', values: 40x9 stale _x9 40x9}
      - {series: 'iqrm_fallback_blocks_total{job="iqrm",instance="a",beam="x"}', values: 1x19 3x9}
      - {series: 'iqrm_fallback_blocks_total{job="staging",instance="a",beam="x"}', values: 3x29}
    alert_rule_test:
      - alertname: IqrmFallbacks
        eval_time: 21m
        exp_alerts:
          - exp_labels: {job: iqrm, severity: warning}
            exp_annotations: {summary: "Blocks that nodes masked alone, as reported in five minutes: 2.", runbook_url: "docs/alerts.md#iqrmfallbacks"}

  - name: A beam is silent only when no replica hears it
    interval: 1m
    input_series:
      - {series: 'iqrm_last_block_timestamp_seconds{job="iqrm",instance="a",beam="moved"}', values: 0x10}
      - {series: 'iqrm_last_block_timestamp_seconds{job="iqrm",instance="b",beam="moved"}', values: 0+60x10}
      - {series: 'iqrm_last_block_timestamp_seconds{job="iqrm",instance="a",beam="gone"}', values: 0+60x3 180x6}
      - {series: 'iqrm_last_block_timestamp_seconds{job="iqrm",instance="a",beam="_overflow"}', values: 0x10}
    promql_expr_test:
      - expr: job_beam:iqrm_block_age:seconds{beam="gone"} + 0
        eval_time: 5m
        exp_samples: [{labels: '{job="iqrm",beam="gone"}', value: 120}]
    alert_rule_test:
      - {alertname: IqrmBeamSilent, eval_time: 4m}
      - alertname: IqrmBeamSilent
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: iqrm, severity: warning}
            exp_annotations: {summary: "Beams that have stopped sending blocks while others go on: 1.", runbook_url: "docs/alerts.md#iqrmbeamsilent"}
      - {alertname: IqrmAllBeamsSilent, eval_time: 7m}

  - name: Occupancy adds up over replicas
    interval: 1m
    input_series:
      - {series: 'iqrm_channels_total{job="iqrm",instance="a",beam="x"}', values: 0+600x30}
      - {series: 'iqrm_channels_total{job="iqrm",instance="b",beam="x"}', values: 0+1800x30}
      - {series: 'iqrm_masked_channels_total{job="iqrm",instance="a",beam="x"}', values: 0+600x30}
      - {series: 'iqrm_masked_channels_total{job="iqrm",instance="b",beam="x"}', values: 0x10 1200+1200x19}
    promql_expr_test:
      - expr: job:iqrm_masked:ratio_rate5m + 0
        eval_time: 10m
        exp_samples: [{labels: '{job="iqrm"}', value: 0.25}]
      - expr: job_beam:iqrm_masked:ratio_rate5m + 0
        eval_time: 10m
        exp_samples: [{labels: '{job="iqrm",beam="x"}', value: 0.25}]
    alert_rule_test:
      - {alertname: IqrmHighOccupancy, eval_time: 10m}
      - alertname: IqrmHighOccupancy
        eval_time: 25m
        exp_alerts:
          - exp_labels: {job: iqrm, severity: warning}
            exp_annotations: {summary: "Over half of the band is masked, across all beams.", runbook_url: "docs/alerts.md#iqrmhighoccupancy"}

  - name: A beam loses its blocks, and one gain change is no alarm
    interval: 1m
    input_series:
      - {series: 'iqrm_robust_blocks_total{job="iqrm",beam="x"}', values: 0+60x30}
      - {series: 'iqrm_discarded_blocks_total{job="iqrm",beam="x"}', values: 0x2 8x9 28+20x17}
    alert_rule_test:
      - {alertname: IqrmBlocksDiscarded, eval_time: 10m}
      - alertname: IqrmBlocksDiscarded
        eval_time: 25m
        exp_alerts:
          - exp_labels: {job: iqrm, beam: x, severity: warning}
            exp_annotations: {summary: Over a tenth of the blocks of beam x are discarded., runbook_url: "docs/alerts.md#iqrmblocksdiscarded"}

  - name: Two beams leave the others, one up and one down
    interval: 1m
    input_series:
      - {series: 'iqrm_channels_total{job="iqrm",beam="a"}', values: 0+100x40}
      - {series: 'iqrm_channels_total{job="iqrm",beam="b"}', values: 0+100x40}
      - {series: 'iqrm_channels_total{job="iqrm",beam="c"}', values: 0+100x40}
      - {series: 'iqrm_masked_channels_total{job="iqrm",beam="a"}', values: 0+20x40}
      - {series: 'iqrm_masked_channels_total{job="iqrm",beam="b"}', values: 0+25x40}
      - {series: 'iqrm_masked_channels_total{job="iqrm",beam="c"}', values: 0+30x15 510+60x24}
      - {series: 'iqrm_channels_total{job="iqrm",beam="d"}', values: 0+100x40}
      - {series: 'iqrm_masked_channels_total{job="iqrm",beam="d"}', values: 0+25x15 375x24}
    alert_rule_test:
      - {alertname: IqrmBeamUnlikeOthers, eval_time: 15m}
      - alertname: IqrmBeamUnlikeOthers
        eval_time: 35m
        exp_alerts:
          - exp_labels: {job: iqrm, beam: c, severity: warning}
            exp_annotations: {summary: Beam c is masked far more or less than the others., runbook_url: "docs/alerts.md#iqrmbeamunlikeothers"}
          - exp_labels: {job: iqrm, beam: d, severity: warning}
            exp_annotations: {summary: Beam d is masked far more or less than the others., runbook_url: "docs/alerts.md#iqrmbeamunlikeothers"}

  - name: Refused and expired requests add up, and bad ones are no overload
    interval: 1m
    input_series:
      - {series: 'iqrm_rejected_total{job="iqrm",cause="invalid"}', values: 0+600x20}
      - {series: 'iqrm_rejected_total{job="iqrm",cause="overload"}', values: 0x10 4+4x9}
      - {series: 'iqrm_rejected_total{job="iqrm",cause="expired"}', values: 0x10 4+4x9}
    alert_rule_test:
      - {alertname: IqrmOverloaded, eval_time: 10m}
      - alertname: IqrmOverloaded
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: iqrm, severity: critical}
            exp_annotations: {summary: "Requests are refused, or expire in the queue.", runbook_url: "docs/alerts.md#iqrmoverloaded"}

  - name: The queue grows long
    interval: 1m
    input_series:
      - {series: 'iqrm_queue_seconds_bucket{job="iqrm",le="0.001"}', values: 0+60x10 600x19}
      - {series: 'iqrm_queue_seconds_bucket{job="iqrm",le="1"}', values: 0+60x30}
      - {series: 'iqrm_queue_seconds_bucket{job="iqrm",le="+Inf"}', values: 0+60x30}
      - {series: 'iqrm_compute_seconds_bucket{job="iqrm",le="0.001"}', values: 0+60x30}
      - {series: 'iqrm_compute_seconds_bucket{job="iqrm",le="+Inf"}', values: 0+60x30}
    promql_expr_test:
      - expr: round(1e5 * job:iqrm_answer_seconds:p99_rate5m)
        eval_time: 10m
        exp_samples: [{labels: '{job="iqrm"}', value: 198}]
    alert_rule_test:
      - {alertname: IqrmSlowAnswers, eval_time: 10m}
      - alertname: IqrmSlowAnswers
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: iqrm, severity: warning}
            exp_annotations: {summary: One block in a hundred spends over 250 ms in the server., runbook_url: "docs/alerts.md#iqrmslowanswers"}

  - name: Nodes wait, though the server's own queue is short
    interval: 1m
    input_series:
      - {series: 'iqrm_node_delay_seconds_bucket{job="iqrm",le="0.1"}', values: 0+60x10 600x19}
      - {series: 'iqrm_node_delay_seconds_bucket{job="iqrm",le="1"}', values: 0+60x30}
      - {series: 'iqrm_node_delay_seconds_bucket{job="iqrm",le="+Inf"}', values: 0+60x30}
    promql_expr_test:
      - expr: round(1e3 * job:iqrm_node_delay_seconds:p99_rate5m)
        eval_time: 10m
        exp_samples: [{labels: '{job="iqrm"}', value: 99}]
    alert_rule_test:
      - {alertname: IqrmLateMasks, eval_time: 10m}
      - alertname: IqrmLateMasks
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: iqrm, severity: warning}
            exp_annotations: {summary: Nodes wait over 500 ms for one mask in a hundred., runbook_url: "docs/alerts.md#iqrmlatemasks"}

  - name: One replica's policy turns bad
    interval: 1m
    input_series:
      - {series: 'iqrm_config_reload_success{job="iqrm",instance="a",config="policy"}', values: 1+0x10}
      - {series: 'iqrm_config_reload_success{job="iqrm",instance="b",config="policy"}', values: 1+0x4 0+0x5}
    alert_rule_test:
      - {alertname: IqrmReloadFailed, eval_time: 4m}
      - alertname: IqrmReloadFailed
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: iqrm, config: policy, severity: warning}
            exp_annotations: {summary: "The new policy file is bad, and the old one is still in force.", runbook_url: "docs/alerts.md#iqrmreloadfailed"}

  - name: A certificate has a week and twenty minutes left
    interval: 1m
    input_series:
      - {series: 'iqrm_tls_certificate_expiry_timestamp_seconds{job="iqrm"}', values: 606000+0x40}
    alert_rule_test:
      - {alertname: IqrmCertificateExpiring, eval_time: 19m}
      - alertname: IqrmCertificateExpiring
        eval_time: 35m
        exp_alerts:
          - exp_labels: {job: iqrm, severity: critical}
            exp_annotations: {summary: A server certificate expires within a week., runbook_url: "docs/alerts.md#iqrmcertificateexpiring"}

  - name: A replica goes, one never starts, and other targets are not ours
    interval: 1m
    input_series:
      - {series: 'up{job="pods",instance="a"}', values: 1+0x4 0+0x5}
      - {series: 'iqrm_build_info{job="pods",instance="a"}', values: 1+0x4 stale}
      - {series: 'up{job="pods",instance="new",iqrm_program="server"}', values: _x5 0+0x5}
      - {series: 'up{job="pods",instance="dada",iqrm_program="filter"}', values: 0+0x10}
      - {series: 'up{job="pods",instance="database"}', values: 0+0x10}
      - {series: 'up{job="iqrm-other",instance="b"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (instance) (instance:iqrm_filter:down unless instance:iqrm_server:down)
        eval_time: 8m
        exp_samples: [{labels: '{instance="dada"}', value: 1}]
    alert_rule_test:
      - {alertname: IqrmReplicaDown, eval_time: 4m}
      - alertname: IqrmReplicaDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: pods, instance: a, severity: warning}
            exp_annotations: {summary: Replica a cannot be scraped., runbook_url: "docs/alerts.md#iqrmreplicadown"}
          - exp_labels: {job: pods, instance: new, iqrm_program: server, severity: warning}
            exp_annotations: {summary: Replica new cannot be scraped., runbook_url: "docs/alerts.md#iqrmreplicadown"}

  - name: A server and a filter that are named after one host are told apart
    interval: 1m
    input_series:
      - {series: 'up{job="iqrm",instance="host",iqrm_program="server"}', values: 1x14 0x5}
      - {series: 'iqrm_build_info{job="iqrm",instance="host",iqrm_program="server"}', values: 1x14 stale}
      - {series: 'up{job="iqrm",instance="host",iqrm_program="filter"}', values: 1x4 0x4 1x10}
      - {series: 'iqrm_dada_blocks_total{job="iqrm",instance="host",iqrm_program="filter"}', values: 0x4 stale _x4 0x10}
    alert_rule_test:
      - {alertname: IqrmReplicaDown, eval_time: 9m}
      - alertname: IqrmFilterDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: {job: iqrm, instance: host, iqrm_program: filter, severity: critical}
            exp_annotations: {summary: Filter host cannot be scraped., runbook_url: "docs/alerts.md#iqrmfilterdown"}
      - {alertname: IqrmFilterDown, eval_time: 19m}

  - name: Staging does not hide a production that never starts
    interval: 1m
    input_series:
      - {series: 'up{namespace="production",job="masks",instance="a",iqrm_program="server"}', values: 0x10}
      - {series: 'iqrm_build_info{namespace="staging",job="other",instance="b"}', values: 1x10}
    alert_rule_test:
      - {alertname: IqrmServiceAbsent, eval_time: 5m, exp_alerts: *absent}

  - name: A restart of Prometheus with a new label, and a roll-out of one replica, raise nothing
    interval: 1m
    input_series:
      - {series: 'iqrm_build_info{job="iqrm",instance="a"}', values: 1x20}
      - {series: 'iqrm_build_info{namespace="new",job="iqrm",instance="a"}', values: _x22 1x30 stale}
      - {series: 'iqrm_build_info{namespace="new",job="iqrm",instance="b"}', values: _x50 1x30}
    promql_expr_test:
      - {expr: 'count(count_over_time(ALERTS[80m]))', eval_time: 80m, exp_samples: []}
