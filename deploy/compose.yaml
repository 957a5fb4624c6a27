# docs/operations.md has the steps. The stores publish no port; the rest is published on loopback.
name: spanhouse

x-spanhouse: &spanhouse
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  stop_grace_period: 70s
  read_only: true
  cap_drop: [ALL]
  networks: [stores, edge]
  volumes: ["./spanhouse.yaml:/etc/spanhouse/spanhouse.yaml:ro"]
  environment: &stores
    SPANHOUSE_CONFIG: /etc/spanhouse/spanhouse.yaml
    SPANHOUSE_KAFKA_BROKERS: kafka:9092
    SPANHOUSE_CLICKHOUSE_URL: http://clickhouse:8123
    SPANHOUSE_CLICKHOUSE_USER: spanhouse
    SPANHOUSE_CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?set it in .env}
    SPANHOUSE_CLICKHOUSE_READER_URL: http://dashboards:${CLICKHOUSE_READER_PASSWORD:?set it in .env}@clickhouse:8123
  depends_on: &pipeline
    kafka:
      condition: service_healthy
    clickhouse:
      condition: service_healthy

# Only these two roles use the second store, model providers and endpoints.
x-features: &features
  <<: *spanhouse
  environment:
    <<: *stores
    SPANHOUSE_POSTGRES_URL: postgres://spanhouse:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/spanhouse
    SPANHOUSE_PUBLIC_URL: http://localhost:8080
  env_file:
    - { path: providers.env, required: false }
  depends_on:
    <<: *pipeline
    postgres:
      condition: service_healthy

services:
  receiver:
    <<: *spanhouse
    command: [serve, --role, receiver]
    ports: ["127.0.0.1:4317:4317", "127.0.0.1:4318:4318"]

  writer:
    <<: *spanhouse
    command: [serve, --role, writer]
    networks: [stores]

  api:
    <<: *features
    command: [serve, --role, api]
    ports: ["127.0.0.1:8080:4318"]

  worker:
    <<: *features
    command: [serve, --role, worker]

  postgres:
    image: postgres:17
    restart: unless-stopped
    networks: [stores]
    volumes: ["postgres:/var/lib/postgresql/data"]
    environment:
      POSTGRES_USER: spanhouse
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, spanhouse]
      interval: 5s
      retries: 30

  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    networks: [stores]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      # With no replica, only a sync before each acknowledgement survives a power cut.
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: "1"
    healthcheck:
      test: [CMD, bash, -c, "</dev/tcp/127.0.0.1/9092"]
      interval: 5s
      retries: 30

  clickhouse:
    image: clickhouse/clickhouse-server:26.7
    restart: unless-stopped
    networks: [stores]
    ulimits:
      nofile: 262144
    volumes:
      - clickhouse:/var/lib/clickhouse
      - ./clickhouse/config.xml:/etc/clickhouse-server/config.xml:ro
      - ./clickhouse/dashboards-user.xml:/etc/clickhouse-server/users.d/dashboards-user.xml:ro
    environment:
      CLICKHOUSE_USER: spanhouse
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?set it in .env}
      CLICKHOUSE_READER_PASSWORD: ${CLICKHOUSE_READER_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:8123/ping"]
      interval: 5s
      retries: 30

  grafana:
    image: grafana/grafana:12.2.0
    restart: unless-stopped
    networks: [stores, edge]
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - dashboards:/etc/grafana/dashboards:ro
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_PLUGINS_PREINSTALL_SYNC: grafana-clickhouse-datasource
      CLICKHOUSE_HOST: clickhouse
      CLICKHOUSE_PORT: "9000"
      CLICKHOUSE_READER_USER: dashboards
      CLICKHOUSE_READER_PASSWORD: ${CLICKHOUSE_READER_PASSWORD:?set it in .env}
    depends_on:
      grafana-setup:
        condition: service_completed_successfully

  # The dashboards link to a single process's web UI, on 4318. Here that is the receiver, and Grafana expands no
  # variables in dashboards, so it gets copies that link to the api service.
  grafana-setup:
    image: busybox:1.37
    network_mode: none
    working_dir: /work/shipped
    volumes: ["./grafana/dashboards:/work/shipped:ro", "dashboards:/work/linked"]
    command:
      - sh
      - -c
      - rm -f ../linked/* && for file in *; do sed s,localhost:4318,localhost:8080,g $$file > ../linked/$$file; done

  # In a profile because it needs a key, which the services above have to make first.
  collector:
    profiles: [collector]
    image: otel/opentelemetry-collector-contrib:0.165.0
    restart: unless-stopped
    networks: [edge]
    ports: ["127.0.0.1:14317:4317", "127.0.0.1:14318:4318"]
    volumes:
      - collector:/var/lib/otelcol
      - ./collector/plain.yaml:/etc/otelcol-contrib/config.yaml:ro
    environment:
      COLLECTOR_GRPC_ENDPOINT: 0.0.0.0:4317
      COLLECTOR_HTTP_ENDPOINT: 0.0.0.0:4318
      SPANHOUSE_ENDPOINT: http://receiver:4318
      SPANHOUSE_API_KEY: ${SPANHOUSE_API_KEY:-}
    depends_on:
      collector-setup:
        condition: service_completed_successfully

  # Without a key the Collector would take spans and lose them. Its user also has to own the queue's volume.
  collector-setup:
    profiles: [collector]
    image: busybox:1.37
    network_mode: none
    volumes: ["collector:/queue"]
    environment:
      SPANHOUSE_API_KEY: ${SPANHOUSE_API_KEY:-}
    command: [sh, -c, ': "$${SPANHOUSE_API_KEY:?set it in .env}" && chown 10001:10001 /queue']

networks:
  edge: {}
  stores:
    internal: true

volumes:
  clickhouse: {}
  collector: {}
  dashboards: {}
  grafana: {}
  kafka: {}
  postgres: {}
