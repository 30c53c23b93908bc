# First run ./configure.sh compose URL, which makes site/ with its passwords.
# It needs Docker Engine 28 or later, before which the local network can reach 127.0.0.1's ports.
name: exoguard

x-confined: &confined
  restart: unless-stopped
  read_only: true
  tmpfs: ["/tmp:mode=1777"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}

x-exoguard: &exoguard
  <<: *confined
  build: {context: .., dockerfile: deploy/container/Dockerfile}
  init: true
  networks: [plant, monitoring]
  environment:
    EXOGUARD_BROKER: mqtt://exoguard@mosquitto:1883?password_file=/run/secrets/mqtt-exoguard
  secrets: [mqtt-exoguard]

services:
  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    entrypoint: [sh, -ec]
    command:
      - |
        sh /etc/mosquitto/hash-passwords.sh /run/secrets /tmp/exoguard.passwords
        exec mosquitto -c /etc/mosquitto/container.conf
    volumes: ["./mosquitto:/etc/mosquitto:ro"]
    secrets: [mqtt-exoguard, mqtt-gateway, mqtt-operator, mqtt-simulator]
    networks: [plant]
    ports: ["127.0.0.1:1883:1883"]

  # No depends_on: it waits for the broker by itself, and must never be stopped along with it.
  supervisor:
    <<: *exoguard
    volumes:
      - ./site/reactors:/etc/exoguard/reactors:ro
      - journal:/var/lib/exoguard
    ports: ["127.0.0.1:9464:9464"]

  drill-supervisor:
    <<: *exoguard
    profiles: [drill]
    restart: "no"
    command: [exoguard, run, /drill/reactor.yaml, --drill, --state, /tmp/journal]
    volumes: ["./drill:/drill:ro"]

  simulator:
    <<: *exoguard
    profiles: [drill]
    restart: "no"
    command: [exoguard, sim, /drill/scenario.yaml, --speed, "10"]
    environment:
      EXOGUARD_BROKER: mqtt://simulator@mosquitto:1883?password_file=/run/secrets/mqtt-simulator
    secrets: [mqtt-simulator]
    volumes: ["./drill:/drill:ro"]
    networks: [plant]
    healthcheck: {disable: true}
    depends_on: [mosquitto, drill-supervisor]

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --rules.alert.resend-delay=10s
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --storage.tsdb.retention.size=4GB
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - ./container/targets:/etc/prometheus/targets:ro
      - prometheus:/prometheus
    networks: [monitoring]
    ports: ["127.0.0.1:9090:9090"]

  alertmanager:
    <<: *confined
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/run/secrets/alertmanager
      - --storage.path=/alertmanager
      - --cluster.listen-address=
    secrets: [alertmanager]
    volumes: ["alertmanager:/alertmanager"]
    networks: [monitoring]
    ports: ["127.0.0.1:9093:9093"]

  grafana:
    <<: *confined
    image: grafana/grafana:12.3.1
    environment:
      EXOGUARD_PROMETHEUS: http://prometheus:9090
    secrets: [grafana-admin]
    volumes:
      - ./container/grafana.ini:/etc/grafana/grafana.ini:ro
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    networks: [monitoring]
    ports: ["127.0.0.1:3000:3000"]

networks:
  plant: {}
  monitoring: {}

volumes:
  journal: {}
  prometheus: {}
  alertmanager: {}
  grafana: {}

secrets:
  mqtt-exoguard: {file: ./site/secrets/mqtt-exoguard}
  mqtt-gateway: {file: ./site/secrets/mqtt-gateway}
  mqtt-operator: {file: ./site/secrets/mqtt-operator}
  mqtt-simulator: {file: ./site/secrets/mqtt-simulator}
  grafana-admin: {file: ./site/secrets/grafana-admin}
  # Its webhook's URL may hold a token.
  alertmanager: {file: ./site/alertmanager.yml}
