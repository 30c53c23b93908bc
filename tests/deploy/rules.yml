# What depends on time. test_alerts.py covers each alarm by itself.
rule_files: [../../deploy/prometheus/rules/*.yml]
evaluation_interval: 2s
tests:
  - name: A restart is forgiven, an outage is not, and a drill's supervisor is not missed
    interval: 2s
    input_series:
      - {series: 'up{job="exoguard", instance="a"}', values: 1 0 0 0 1 1 0x20}
      - {series: 'up{job="exoguard", instance="d", drill="true"}', values: 0x30}
    alert_rule_test:
      - {eval_time: 6s, alertname: SupervisorDown}
      - {eval_time: 20s, alertname: SupervisorDown}
      - eval_time: 22s
        alertname: SupervisorDown
        exp_alerts:
          - exp_labels: {job: exoguard, instance: a, severity: critical}
            exp_annotations:
              summary: The supervisor at a does not answer
              runbook: docs/runbook.md#supervisordown

  - name: No target at all is an outage too
    interval: 2s
    alert_rule_test:
      - eval_time: 10s
        alertname: SupervisorDown
        exp_alerts:
          - exp_labels: {job: exoguard, severity: critical}
            exp_annotations:
              summary: Prometheus knows of no supervisor
              runbook: docs/runbook.md#supervisordown

  - name: An alarm is held through an outage, and ends when the supervisor reports without it
    interval: 2s
    input_series:
      - {series: 'up{job="exoguard", instance="a"}', values: 1x4 0x14 1x20}
      - {series: 'exoguard_build_info{instance="a", reactor="r"}', values: 1x4 stale _x14 1x20}
      - {series: 'exoguard_level{instance="a", reactor="r"}', values: 2x4 stale _x17 0x17}
      - {series: 'exoguard_in_control{instance="a", reactor="r"}', values: 1x4 stale _x17 1x17}
      - {series: 'exoguard_alarm_active{instance="a", reactor="r", alarm="recovery_active"}', values: 1x4 stale}
      - {series: 'exoguard_alarm_active{instance="a", reactor="r", alarm="runaway_forecast"}', values: 1x4 stale}
      - {series: 'exoguard_alarm_shelved{instance="a", reactor="r", alarm="runaway_forecast"}', values: 0x4 stale}
      - {series: 'exoguard_alarm_active{instance="a", reactor="r", alarm="no_model_fits"}', values: 1x4 stale}
      - {series: 'exoguard_alarm_shelved{instance="a", reactor="r", alarm="no_model_fits"}', values: 1x4 stale}
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing", severity!="none"})
        eval_time: 12s
        exp_samples:
          - {labels: '{alertname="RecoveryUnderWay"}', value: 1}
          - {labels: '{alertname="RunawayWarning"}', value: 1}
      - expr: *firing
        eval_time: 36s
        exp_samples:
          - {labels: '{alertname="RecoveryUnderWay"}', value: 1}
          - {labels: '{alertname="RecoveryNeedsOperator"}', value: 1}
          - {labels: '{alertname="RunawayWarning"}', value: 1}
          - {labels: '{alertname="SupervisorDown"}', value: 1}
      # Back, but with no cycle finished yet.
      - expr: count(ALERTS{alertname="RunawayWarning"})
        eval_time: 42s
        exp_samples: [{labels: "{}", value: 1}]
      - {expr: *firing, eval_time: 50s}

  - name: An alarm that has ended and only awaits its acknowledgement is silent
    interval: 2s
    input_series:
      - {series: 'up{job="exoguard", instance="a"}', values: 1x10}
      - {series: 'exoguard_alarm_active{instance="a", reactor="r", alarm="no_return_near"}', values: 1 1 0x8}
      - {series: 'exoguard_alarm_shelved{instance="a", reactor="r", alarm="no_return_near"}', values: 0x10}
    promql_expr_test:
      - {expr: *firing, eval_time: 2s, exp_samples: [{labels: '{alertname="NoReturnNear"}', value: 1}]}
      - {expr: *firing, eval_time: 4s}

  - name: A recovery needs an operator where it is only advised, and not on a standby
    interval: 2s
    input_series:
      - {series: 'exoguard_alarm_active{instance="a", reactor="advised", alarm="recovery_active"}', values: 1x2}
      - {series: 'exoguard_in_control{instance="a", reactor="advised"}', values: 0x2}
      - {series: 'exoguard_alarm_active{instance="a", reactor="spare", alarm="recovery_active"}', values: 1x2}
      - {series: 'exoguard_in_control{instance="a", reactor="spare"}', values: 0x2}
      - {series: 'exoguard_standby{instance="a", reactor="spare"}', values: 1x2}
    promql_expr_test:
      - expr: count by (reactor) (ALERTS{alertname="RecoveryNeedsOperator"})
        eval_time: 2s
        exp_samples: [{labels: '{reactor="advised"}', value: 1}]

  - name: Scrapes that are far apart page nobody, until one shows that control is lost
    interval: 30s
    input_series:
      - {series: 'exoguard_alarm_active{instance="a", reactor="r", alarm="recovery_active"}', values: 1x4}
      - {series: 'exoguard_in_control{instance="a", reactor="r"}', values: 1 1 1 0 0}
      - {series: 'exoguard_alarm_active{instance="a", reactor="spare", alarm="recovery_active"}', values: 1x4}
      - {series: 'exoguard_in_control{instance="a", reactor="spare"}', values: 0x4}
      - {series: 'exoguard_standby{instance="a", reactor="spare"}', values: 1x4}
    promql_expr_test:
      - {expr: &by_hand 'count by (reactor) (ALERTS{alertname="RecoveryNeedsOperator"})', eval_time: 28s}
      - {expr: *by_hand, eval_time: 88s}
      - {expr: *by_hand, eval_time: 90s, exp_samples: [{labels: '{reactor="r"}', value: 1}]}

  - name: The lost sensors are named, whatever the reactor is called
    interval: 2s
    input_series:
      - {series: 'exoguard_alarm_active{instance="a", reactor="r \"1\"", alarm="sensor_lost"}', values: 1x20}
      - {series: 'exoguard_alarm_shelved{instance="a", reactor="r \"1\"", alarm="sensor_lost"}', values: 0x20}
      - {series: 'exoguard_sensor_working{instance="a", reactor="r \"1\"", sensor="TI-1"}', values: 1x20}
      - {series: 'exoguard_sensor_working{instance="a", reactor="r \"1\"", sensor="TI-2"}', values: 0x20}
      - {series: 'exoguard_sensor_working{instance="a", reactor="other", sensor="TI-9"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 28s, alertname: SensorLost}
      - eval_time: 30s
        alertname: SensorLost
        exp_alerts:
          - exp_labels: {instance: a, reactor: r "1", alarm: sensor_lost, severity: warning}
            exp_annotations:
              summary: 'r "1": a sensor is lost [TI-2]'
              runbook: docs/runbook.md#sensorlost

  - name: A stall, a loop of restarts, a reactor that has gone, and a receiver that refuses
    interval: 2s
    input_series:
      - {series: 'up{job="exoguard", instance="a"}', values: 1x30}
      - {series: 'exoguard_cycle_age_seconds{instance="a", reactor="stalled"}', values: 0+2x30}
      - {series: 'exoguard_cycle_age_seconds{instance="a", reactor="gone"}', values: 1x4 stale}
      - {series: 'exoguard_step_duration_seconds_count{instance="a", reactor="r"}', values: 5 1 5 1 5 5 5 5 1x20}
      - {series: 'alertmanager_notification_requests_failed_total{integration="webhook"}', values: 0 0 1x30}
    promql_expr_test:
      - {expr: *firing, eval_time: 10s}
      - expr: *firing
        eval_time: 40s
        exp_samples:
          - {labels: '{alertname="SupervisorStalled"}', value: 1}
          - {labels: '{alertname="SupervisorRestarting"}', value: 1}
          - {labels: '{alertname="ReactorMissing"}', value: 1}
          - {labels: '{alertname="AlertsNotDelivered"}', value: 1}

  - name: A short backlog is forgiven, and one that lasts is not
    interval: 2s
    input_series:
      - {series: 'exoguard_lag_seconds{instance="a", reactor="r"}', values: 0 8 8 0 8x10}
    alert_rule_test:
      - {eval_time: 16s, alertname: SupervisorBehind}
      - eval_time: 18s
        alertname: SupervisorBehind
        exp_alerts:
          - exp_labels: {instance: a, reactor: r, severity: critical}
            exp_annotations:
              summary: "r: decisions are more than 5 s late"
              runbook: docs/runbook.md#supervisorbehind
