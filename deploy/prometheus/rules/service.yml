# What the supervisor cannot say of itself.
groups:
  - name: service
    rules:
      # Every reactor, even while its supervisor is down, so that none drops off the dashboards.
      - record: exoguard:reactor:known
        expr: |
          group without (version, mode, policy) (exoguard_build_info)
          or (exoguard:reactor:known and on (instance) up{job="exoguard", drill!="true"} == 0)

      - alert: SupervisorDown
        expr: up{job="exoguard", drill!="true"} == 0 or absent(up{job="exoguard", drill!="true"})
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ with $labels.instance }}The supervisor at {{ . }} does not answer
            {{- else }}Prometheus knows of no supervisor{{ end }}
          runbook: docs/runbook.md#supervisordown

      - alert: SupervisorStalled
        expr: exoguard_cycle_age_seconds > 10
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reactor }}: the supervisor finishes no cycles"
          runbook: docs/runbook.md#supervisorstalled

      # Cycles finish, but on old readings.
      - alert: SupervisorBehind
        expr: exoguard_lag_seconds > 5
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reactor }}: decisions are more than 5 s late"
          runbook: docs/runbook.md#supervisorbehind

      # Each restart may be over before SupervisorDown notices.
      - alert: SupervisorRestarting
        expr: max without (reactor) (resets(exoguard_step_duration_seconds_count{drill!="true"}[10m])) >= 3
        labels: {severity: warning}
        annotations:
          summary: "The supervisor at {{ $labels.instance }} keeps restarting"
          runbook: docs/runbook.md#supervisorrestarting

      - alert: ReactorMissing
        expr: |
          last_over_time(exoguard_cycle_age_seconds{drill!="true"}[1h])
          unless on (reactor) exoguard_cycle_age_seconds
          and on (instance) up{job="exoguard"} == 1
        for: 10s
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.reactor }} is no longer supervised"
          runbook: docs/runbook.md#reactormissing

      - alert: ReactorFileRefused
        expr: exoguard_file_refused{drill!="true"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.file }} cannot be loaded, so its reactor may be unsupervised"
          runbook: docs/runbook.md#reactorfilerefused

      - alert: AlertsNotDelivered
        expr: |
          max without (integration) (increase(alertmanager_notification_requests_failed_total[5m])) > 0
          or up{job="alertmanager"} == 0
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: Alertmanager is down, or cannot reach its receiver
          runbook: docs/runbook.md#alertsnotdelivered

      - alert: Heartbeat
        expr: vector(1)
        labels: {severity: none}
        annotations:
          summary: Always firing, so that something outside can notice when this box falls silent
          runbook: docs/runbook.md#heartbeat
