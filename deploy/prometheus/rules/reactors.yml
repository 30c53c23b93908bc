# The supervisor decides what is abnormal. These rules only choose who hears of it.
groups:
  - name: reactors
    rules:
      # Active alarms. A supervisor that dies or stalls takes its series with it, which would
      # read as "resolved" in the middle of a runaway. So they are held until it reports again.
      - record: exoguard:alarm:standing
        expr: |
          exoguard_alarm_active == 1
          or (
            exoguard:alarm:standing and on (instance) up{job="exoguard", drill!="true"} == 0
          )
          or (
            exoguard:alarm:standing
            and on (instance, reactor) (exoguard_build_info unless on (instance, reactor) exoguard_level)
          )

      # Those that are not shelved. While the supervisor is away, as they last were.
      - record: exoguard:alarm:unshelved
        expr: |
          exoguard:alarm:standing and (
            exoguard_alarm_shelved == 0 or (exoguard:alarm:unshelved unless exoguard_alarm_shelved)
          )

      # Consequences, whose cause pages in their place; held in the same way. Three causes are only
      # warnings, which must not stand in for a critical alert.
      - record: exoguard:alarm:folded
        expr: |
          max without (cause) (
            exoguard_alarm_folded{cause!~"off_recipe|unexplained_heat|unexplained_gas"}
            or exoguard_alarm_folded{alarm!~"recovery_active|runaway_forecast|divergence_positive|self_heating"}
          )
          or (exoguard:alarm:folded and exoguard:alarm:standing unless exoguard_alarm_active)

      - record: exoguard:alarm:paging
        expr: exoguard:alarm:unshelved unless exoguard:alarm:folded

      # When an instance was last seen to command its reactor, or to stand by for one that does.
      # It is held for 10 s after the supervisor's series have gone, so that a restart pages nobody.
      # A range like [10s] cannot do this, because it is empty between scrapes that are further apart.
      - record: exoguard:reactor:commanded_at
        expr: |
          (exoguard_in_control == 1 or exoguard_standby == 1) * time()
          or (exoguard:reactor:commanded_at > time() - 10 unless exoguard_in_control)

      # Shelving does not silence the first four: they tell of action on the plant.
      - alert: QuenchRequested
        expr: exoguard:alarm:standing{alarm="quench_requested"}
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reactor }}: a quench is requested"
          runbook: docs/runbook.md#quenchrequested

      - alert: Emergency
        expr: max without (alarm, priority) (exoguard:alarm:standing{alarm=~"unrecoverable|limit_passed|pressure_limit_passed"})
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reactor }}: cooling cannot hold the batch under its limit"
          runbook: docs/runbook.md#emergency

      - alert: RecoveryNeedsOperator
        expr: |
          exoguard:alarm:standing{alarm="recovery_active"}
          unless on (instance, reactor) exoguard:reactor:commanded_at
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reactor }}: a recovery is needed and the supervisor is not in control; act by hand"
          runbook: docs/runbook.md#recoveryneedsoperator

      - alert: RecoveryUnderWay
        expr: exoguard:alarm:standing{alarm="recovery_active"} unless exoguard:alarm:folded
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reactor }}: a recovery is under way"
          runbook: docs/runbook.md#recoveryunderway

      - alert: NoReturnNear
        expr: exoguard:alarm:paging{alarm="no_return_near"}
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reactor }}: the point of no return is near"
          runbook: docs/runbook.md#noreturnnear

      - alert: RunawayWarning
        expr: |
          max without (alarm, priority) (
            exoguard:alarm:paging{alarm=~"runaway_forecast|divergence_positive|self_heating"}
          )
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reactor }}: the batch may run away"
          runbook: docs/runbook.md#runawaywarning

      - alert: CommandNotFollowed
        expr: exoguard:alarm:paging{alarm="command_not_followed"}
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reactor }}: the plant does not follow the command"
          runbook: docs/runbook.md#commandnotfollowed

      # Though folded under blind, it asks for more than Blind does, and takes that alert's place.
      - alert: BlindAtRisk
        expr: exoguard:alarm:unshelved{alarm="blind_at_risk"}
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reactor }}: the batch could be running away unseen"
          runbook: docs/runbook.md#blindatrisk

      # The next three wait longer and longer, so that a cause is in time to inhibit its effects.
      - alert: BrokerLost
        expr: exoguard:alarm:paging{alarm="broker_lost"}
        for: 4s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reactor }}: the broker is lost, so nothing is read or commanded"
          runbook: docs/runbook.md#brokerlost

      - alert: Blind
        expr: exoguard:alarm:paging{alarm="blind"}
        for: 8s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reactor }}: the supervisor is blind"
          runbook: docs/runbook.md#blind

      - alert: SensorLost
        expr: exoguard:alarm:paging{alarm="sensor_lost"}
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $labels.reactor }}: a sensor is lost
            {{- range printf "exoguard_sensor_working{instance=%q, reactor=%q} == 0" $labels.instance $labels.reactor | query | sortByLabel "sensor" }}
            [{{ .Labels.sensor }}]{{ end }}
          runbook: docs/runbook.md#sensorlost

      - alert: NoModelFits
        expr: exoguard:alarm:paging{alarm="no_model_fits"}
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.reactor }}: no mechanism explains the readings, so do not trust the forecast"
          runbook: docs/runbook.md#nomodelfits

      # Every other alarm, by its priority. Those of low priority only show on the dashboards.
      - alert: CriticalAlarm
        expr: |
          exoguard:alarm:paging{
            priority="critical",
            alarm!~"quench_requested|unrecoverable|limit_passed|pressure_limit_passed|no_return_near|command_not_followed|broker_lost|blind|blind_at_risk"
          }
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reactor }}: {{ $labels.alarm }}"
          runbook: docs/runbook.md#criticalalarm

      - alert: HighAlarm
        expr: |
          exoguard:alarm:paging{
            priority="high",
            alarm!~"recovery_active|runaway_forecast|divergence_positive|self_heating|sensor_lost|no_model_fits"
          }
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.reactor }}: {{ $labels.alarm }}"
          runbook: docs/runbook.md#highalarm
