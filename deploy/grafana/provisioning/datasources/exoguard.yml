apiVersion: 1
datasources:
  - name: exoguard
    uid: exoguard-prometheus
    type: prometheus
    access: proxy
    url: $EXOGUARD_PROMETHEUS
    editable: false
    jsonData:
      # The scrape interval, from which Grafana chooses its steps.
      timeInterval: 2s
