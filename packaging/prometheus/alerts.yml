# Example alert rules for a centre that is scraped as job "geotdoa". monitoring.md has the
# metrics. The service's own alarms do not flap, so they need no `for`.
groups:
  - name: geotdoa
    rules:
      - alert: GeotdoaDown
        expr: up{job="geotdoa"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The service at {{ $labels.instance }} does not answer"

      - alert: GeotdoaLosingData
        expr: geotdoa_alarm{cause!~"clock_step|misplaced|clipping|disk_nearly_full|close_approach"} == 1
        labels: {severity: critical}
        annotations:
          summary: '{{ or $labels.station "The network" }}: {{ $labels.cause }}'

      - alert: GeotdoaNeedsAttention
        expr: geotdoa_alarm{cause=~"clock_step|misplaced|clipping|disk_nearly_full|close_approach"} == 1
        labels: {severity: warning}
        annotations:
          summary: '{{ or $labels.station "The network" }}: {{ $labels.cause }}'

      - alert: GeotdoaBacklogGrowing
        expr: geotdoa_station_backlog_frames > 600 and deriv(geotdoa_station_backlog_frames[15m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The link of {{ $labels.station }} is too slow for its frames"

      - alert: GeotdoaFramesRefused
        expr: increase(geotdoa_station_refused_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The centre refuses messages of {{ $labels.station }}"

      - alert: GeotdoaOrbitStale
        expr: >-
          geotdoa_last_row_timestamp_seconds - ignoring (satellite) group_right ()
          geotdoa_orbit_epoch_timestamp_seconds > 3 * 86400
        labels: {severity: warning}
        annotations:
          summary: "No orbit has been fitted for three days"

      - alert: GeotdoaAlarmCommandFailing
        expr: increase(geotdoa_alarm_command_failures_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "service.alarm_command fails"
