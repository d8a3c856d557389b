# wearplan on one machine. Every port is published on loopback only. See docs/operating.md.
#
#   docker compose up -d                    the page on :8000, Grafana on :3000, Kafka on :9092
#   docker compose up -d --scale worker=3   more workers
#   docker compose --profile demo up -d     the demo too, on :8001, with its own data and topics

x-tokens: &tokens
  WEARPLAN_READ_TOKEN: ${WEARPLAN_READ_TOKEN:-}
  WEARPLAN_WRITE_TOKEN: ${WEARPLAN_WRITE_TOKEN:-}

x-patience: &patience
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 60s

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "5"}

x-wearplan: &wearplan
  <<: *service
  build: {context: ., dockerfile: deploy/Dockerfile}
  # A container has to listen on all its addresses. Tokens, once set, are still enforced.
  command: serve --config /etc/wearplan.toml --host 0.0.0.0 --port 8000 --allow-no-token
  environment:
    <<: *tokens
    WEARPLAN_REDIS: redis://redis:6379/0
    WEARPLAN_KAFKA: kafka:19092
    WEARPLAN_LOG_FORMAT: json
  volumes: ["./deploy/wearplan.toml:/etc/wearplan.toml:ro"]
  depends_on:
    kafka: {condition: service_healthy}
    redis: {condition: service_healthy}
  healthcheck:
    <<: *patience
    test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/readyz')"]
  init: true
  stop_grace_period: 40s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]

services:
  # The same program as a worker. It stands apart because only one container can publish a port.
  web:
    <<: *wearplan
    ports: ["127.0.0.1:8000:8000"]

  worker: *wearplan

  demo:
    <<: *wearplan
    profiles: [demo]
    command: demo --redis redis://redis:6379/1 --kafka kafka:19092 --host 0.0.0.0 --port 8000 --allow-no-token
    ports: ["127.0.0.1:8001:8000"]

  redis:
    <<: *service
    image: redis:8.2.6
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      # A rewrite of the log delays plans, so make it rare.
      - --auto-aof-rewrite-min-size
      - 512mb
      - --auto-aof-rewrite-percentage
      - "200"
      - --maxmemory
      - ${WEARPLAN_REDIS_MEMORY:-2gb}
      - --maxmemory-policy
      - noeviction
    volumes: ["redis:/data"]
    healthcheck:
      <<: *patience
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]

  kafka:
    <<: *service
    image: apache/kafka:4.3.1
    environment:
      CLUSTER_ID: d2VhcnBsYW4tY29tcG9zZQ
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://0.0.0.0:19092,HOST://0.0.0.0:9092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      # Or an early producer would create the events topic with one partition and a week's retention.
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      <<: *patience
      interval: 20s
      timeout: 20s
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
    stop_grace_period: 40s

  prometheus:
    <<: *service
    image: prom/prometheus:v3.13.2
    # Prometheus takes a token from a file only.
    entrypoint: [sh, -c, 'printf %s "$$WEARPLAN_READ_TOKEN" > /tmp/read-token && exec prometheus "$$@"', sh]
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=1y
      - --web.listen-address=0.0.0.0:9090
    environment:
      WEARPLAN_READ_TOKEN: ${WEARPLAN_READ_TOKEN:-}
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    healthcheck:
      <<: *patience
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  grafana:
    <<: *service
    image: grafana/grafana:13.2.3
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:-admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/planners.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on:
      prometheus: {condition: service_healthy}
    healthcheck:
      <<: *patience
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

volumes:
  redis:
  kafka:
  prometheus:
  grafana:
