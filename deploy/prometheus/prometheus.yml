global:
  # A runaway is a matter of minutes, and a reactor has few series.
  scrape_interval: 2s
  evaluation_interval: 2s

rule_files:
  - rules/*.yml

alerting:
  alertmanagers:
    - file_sd_configs:
        - files: [targets/alertmanager.yml]

scrape_configs:
  - job_name: exoguard
    file_sd_configs:
      - files: [targets/exoguard.yml]
    # The dashboards quote a reactor's name in backticks, inside which PromQL has no escape. Each
    # entry replaces one backtick in a name with the accent that looks like it.
    metric_relabel_configs:
      - &backtick
        source_labels: [reactor]
        regex: (.*)`(.*)
        target_label: reactor
        replacement: "${1}\u02cb${2}"
      - *backtick
      - *backtick
      - *backtick

  - job_name: alertmanager
    scrape_interval: 10s
    file_sd_configs:
      - files: [targets/alertmanager.yml]
