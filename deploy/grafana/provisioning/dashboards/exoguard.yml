apiVersion: 1
providers:
  - name: exoguard
    folder: exoguard
    type: file
    allowUiUpdates: false
    options:
      path: /etc/grafana/dashboards
