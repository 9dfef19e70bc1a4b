# docs/operations.md says how to start it. Passwords come from .env, and none has a default.
x-telltale: &telltale
  build: { context: .., dockerfile: deploy/Dockerfile }
  volumes: ["./sites:/sites", "provisioning:/provisioning", "./backups:/backups"]
  environment:
    MQTT_PASSWORD: ${MQTT_PASSWORD:?set it in .env}
    INFLUX_TOKEN: ${INFLUX_TOKEN:?set it in .env}
  init: true

x-lasting: &lasting
  restart: unless-stopped
  logging: { driver: local }   # it rotates

services:
  mosquitto:
    <<: *lasting
    image: eclipse-mosquitto:2.0.22
    ports: ["1883:1883"]
    volumes: ["./mosquitto:/mosquitto/config:ro", "mosquitto:/mosquitto/data"]
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?set it in .env}
    command: [sh, /mosquitto/config/start.sh]
    stop_grace_period: 2m   # to save a long queue
    healthcheck:
      test: [CMD-SHELL, 'mosquitto_sub -h 127.0.0.1 -p 1883 -u telltale -P "$$MQTT_PASSWORD" -t health -E -W 5']
      interval: 30s

  influxdb:
    <<: *lasting
    image: influxdb:2.7.12
    volumes: ["influxdb:/var/lib/influxdb2", "influxdb-settings:/etc/influxdb2"]
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_PASSWORD:?set it in .env}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?set it in .env}
      DOCKER_INFLUXDB_INIT_ORG: telltale
      DOCKER_INFLUXDB_INIT_BUCKET: telltale
      INFLUXD_REPORTING_DISABLED: "true"
    healthcheck:
      test: [CMD, influx, ping, --host, "http://127.0.0.1:8086"]
      interval: 30s

  telltale:
    <<: [*telltale, *lasting]
    hostname: telltale   # it names a share group's session, and would otherwise change with each container
    command: [sh, -c, "exec telltale run /sites/*/"]
    ports: ["127.0.0.1:8080:8080"]
    depends_on:
      mosquitto: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:8080/health')"]
      interval: 1m
      start_period: 5m

  # Writes each site's dashboards and the data source for Grafana, and exits.
  dashboards:
    <<: *telltale
    command:
      - sh
      - -c
      - for site in /sites/*/; do telltale grafana export "$$site" --out /provisioning && made=1; done; test "$$made"

  grafana:
    <<: *lasting
    image: grafana/grafana:12.1.1
    ports: ["127.0.0.1:3000:3000"]
    volumes: ["provisioning:/provisioning:ro", "grafana:/var/lib/grafana"]
    environment:
      GF_PATHS_PROVISIONING: /provisioning/provisioning
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      INFLUX_TOKEN: ${INFLUX_TOKEN:?set it in .env}
    depends_on:
      dashboards: { condition: service_completed_successfully }
      influxdb: { condition: service_healthy }
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 30s

volumes: { mosquitto: {}, influxdb: {}, influxdb-settings: {}, grafana: {}, provisioning: {} }
