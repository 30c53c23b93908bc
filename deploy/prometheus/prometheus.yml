global:
  # A runaway is a matter of minutes, and a reactor has only about a hundred series.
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

  - job_name: alertmanager
    scrape_interval: 10s
    file_sd_configs:
      - files: [targets/alertmanager.yml]
