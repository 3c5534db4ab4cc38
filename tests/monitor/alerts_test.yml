# For `promtool test rules`.
rule_files: [../../packaging/prometheus/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'geotdoa_alarm{cause="off_target",station="rivne"}', values: "_ _ 1 1 stale"}
      - {series: 'geotdoa_alarm{cause="disk_nearly_full"}', values: "1 1 1 1 1"}
      - {series: 'geotdoa_station_backlog_frames{station="rivne"}', values: "0+30x60"}
      - {series: 'geotdoa_station_backlog_frames{station="kharkiv"}', values: "9000-30x60"}
      - {series: 'geotdoa_last_row_timestamp_seconds', values: "400000x5"}
      - {series: 'geotdoa_orbit_epoch_timestamp_seconds{satellite="alpha"}', values: "300000x5"}
      - {series: 'geotdoa_orbit_epoch_timestamp_seconds{satellite="beta"}', values: "100000x5"}
    alert_rule_test:
      - eval_time: 1m
        alertname: GeotdoaOrbitStale
        exp_alerts:
          - exp_labels: {severity: warning, satellite: beta}
            exp_annotations: {summary: "No orbit has been fitted for three days"}
      - {eval_time: 1m, alertname: GeotdoaLosingData, exp_alerts: []}
      - eval_time: 3m
        alertname: GeotdoaLosingData
        exp_alerts:
          - exp_labels: {severity: critical, cause: off_target, station: rivne}
            exp_annotations: {summary: "rivne: off_target"}
      - {eval_time: 4m, alertname: GeotdoaLosingData, exp_alerts: []}
      - eval_time: 3m
        alertname: GeotdoaNeedsAttention
        exp_alerts:
          - exp_labels: {severity: warning, cause: disk_nearly_full}
            exp_annotations: {summary: "The network: disk_nearly_full"}
      - eval_time: 50m
        alertname: GeotdoaBacklogGrowing
        exp_alerts:
          - exp_labels: {severity: warning, station: rivne}
            exp_annotations: {summary: "The link of rivne is too slow for its frames"}
