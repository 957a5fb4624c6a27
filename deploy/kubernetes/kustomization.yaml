# Needs your own Kafka, ClickHouse and PostgreSQL, and a secret named spanhouse. docs/operations.md has the steps.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - receiver.yaml
  - writer.yaml
  - api.yaml
  - worker.yaml
images:
  - name: spanhouse
    newName: registry.example.com/spanhouse
    newTag: 0.2.0
configMapGenerator:
  - name: spanhouse
    literals:
      - SPANHOUSE_KAFKA_BROKERS=kafka:9092
      - SPANHOUSE_CLICKHOUSE_URL=http://clickhouse:8123
      - SPANHOUSE_CLICKHOUSE_USER=spanhouse
      - SPANHOUSE_CONFIG=/etc/spanhouse/spanhouse.yaml
  - name: spanhouse-file
    files:
      - spanhouse.yaml
