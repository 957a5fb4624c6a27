# Scrape /metrics on every process, in jobs whose names start with spanhouse.
groups:
  - name: spanhouse
    rules:
      - alert: SpanhouseProcessDown
        expr: up{job=~"spanhouse.*"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.instance }} cannot be scraped.
      - alert: SpanhouseRefusingRequests
        expr: sum by (reason) (rate(spanhouse_requests_refused_total{reason=~"unavailable|overloaded"}[5m])) > 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: >-
            Receivers answer "try again" ({{ $labels.reason }}). Exporters lose spans once their queues fill.
      - alert: SpanhouseRejectingSpans
        expr: sum by (reason) (rate(spanhouse_spans_rejected_total[15m])) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: >-
            Spans are rejected for good ({{ $labels.reason }}). The replies name the setting.
      - alert: SpanhouseKafkaUnreachable
        expr: sum(rate(spanhouse_kafka_publish_failures_total[2m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: >-
            Receivers cannot publish to Kafka.
      - alert: SpanhouseInsertsFailing
        expr: sum(rate(spanhouse_insert_failures_total[2m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: >-
            Writers cannot insert into ClickHouse.
      - alert: SpanhouseDiskFilling
        expr: >-
          min by (node, disk) (spanhouse_clickhouse_disk_free_bytes / spanhouse_clickhouse_disk_total_bytes) < 0.15
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            The disk {{ $labels.disk }} of ClickHouse on {{ $labels.node }} has {{ $value | humanizePercentage }} left.
            Nothing is stored once it is full. Add space, or shorten --retention-days.
      - alert: SpanhouseColdStorageAway
        expr: max(spanhouse_cold_storage_down) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: >-
            Cold storage cannot be read. Old spans cannot be queried or erased from disk, and ClickHouse cannot restart.
      - alert: SpanhouseColdStorageBehind
        expr: max(spanhouse_cold_storage_waiting_bytes) > 0 and max(changes(spanhouse_cold_storage_bytes[1h])) == 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: >-
            Old parts are not reaching cold storage. It may be full, or refuse writes.
      - alert: SpanhouseNothingDelivered
        expr: >-
          sum(max by (partition) (spanhouse_kafka_consumer_lag_records)) > 0
          unless sum(rate(spanhouse_kafka_delivery_delay_seconds_count[2m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: >-
            Records wait in Kafka and no writer stores any. They are lost when the topic's retention runs out.
      # A writer counts as it starts, which can be before its first scrape, so a new series counts as an increase.
      - alert: SpanhouseRecordsExpired
        expr: >-
          increase(spanhouse_kafka_expired_records_total[1h]) > 0
          or (spanhouse_kafka_expired_records_total > 0 unless spanhouse_kafka_expired_records_total offset 1h)
          or sum(max by (partition) (spanhouse_kafka_expired_unread_records)) > 0
        labels: { severity: critical }
        annotations:
          summary: >-
            Kafka deleted records before they were stored, so spans are lost. Raise the topic's retention.
      - alert: SpanhouseDeliveryLate
        expr: >-
          histogram_quantile(0.99, sum by (le) (rate(spanhouse_kafka_delivery_delay_seconds_bucket[5m]))) > 60
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: >-
            Spans take over a minute to become queryable. Add writers, or look at ClickHouse.
      - alert: SpanhouseTotalsLate
        expr: max(spanhouse_settle_delay_seconds) > 30
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            The traces and llm_calls views are behind the spans.
      - alert: SpanhouseTracesSetAside
        expr: max(spanhouse_traces_set_aside) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $value }} traces have no current totals. The writers' logs and spanhouse_admin.set_aside_traces name
            them and the cause.
      - alert: SpanhouseDeadLetters
        expr: sum(max by (partition) (spanhouse_kafka_dead_letters_waiting)) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $value }} records could not be stored. Run "spanhouse dead-letters list".
      - alert: SpanhouseJobsWaiting
        expr: max(spanhouse_job_wait_seconds) > 120
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            Experiments, rules, alerts or webhooks have waited {{ $value }} s for a worker. Start one more.
      - alert: SpanhouseTaskFailing
        expr: max by (task) (spanhouse_task_failing) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            The background task {{ $labels.task }} keeps failing, as it does while a store is down. The log has the cause.
