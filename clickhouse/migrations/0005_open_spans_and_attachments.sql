-- Every statement can run twice, and at the same time as itself. None rewrites stored rows.

ALTER TABLE {{local spanhouse.trace_data}} {{on_cluster}}
ADD COLUMN IF NOT EXISTS open_until DateTime('UTC') COMMENT 'The last that was heard of any open span; zero without one';

{{cluster_only}} ALTER TABLE spanhouse.trace_data {{on_cluster}}
ADD COLUMN IF NOT EXISTS open_until DateTime('UTC');

-- Each PATCH of a span. They are kept after they are applied, since an earlier one may still come and go before them.
CREATE TABLE IF NOT EXISTS {{local spanhouse.update_data}} {{on_cluster}}
(
    frame FixedString(4) EPHEMERAL,
    trace_id FixedString(32),
    project LowCardinality(String),
    span_id FixedString(16),
    update_id FixedString(16),
    sequence UInt64,
    received_at DateTime64(9, 'UTC'),
    bytes UInt32,
    change String COMMENT 'JSON: the fields that it names, after redaction',
    ingested_at DateTime('UTC') DEFAULT now(),
    INDEX by_arrival ingested_at TYPE minmax GRANULARITY 1
)
ENGINE = {{engine ReplacingMergeTree}}
PARTITION BY toYYYYMM(received_at)
ORDER BY (project, trace_id, span_id, update_id)
SETTINGS {{telemetry_settings}}, index_granularity = 512, index_granularity_bytes = 1048576;

{{distribute spanhouse.update_data trace_id}};

-- An update is here until its span shows it. One whose span never comes is given up after a week.
CREATE TABLE IF NOT EXISTS {{local spanhouse_admin.update_queue}} {{on_cluster}}
(
    trace_id FixedString(32),
    project LowCardinality(String),
    span_id FixedString(16),
    update_id FixedString(16),
    done Bool,
    queued_at DateTime('UTC') DEFAULT now()
)
ENGINE = {{engine ReplacingMergeTree done}}
ORDER BY (project, trace_id, span_id, update_id)
TTL queued_at + toIntervalHour(if(done, 1, 168))
SETTINGS {{durable_settings}};

{{distribute spanhouse_admin.update_queue trace_id}};

CREATE MATERIALIZED VIEW IF NOT EXISTS spanhouse_admin.queue_of_updates {{on_cluster}} TO {{local spanhouse_admin.update_queue}} AS
SELECT trace_id, project, span_id, update_id FROM {{local spanhouse.update_data}};

-- Neither of these has partitions, so that what is uploaded again in a later month still replaces its older copy.
CREATE TABLE IF NOT EXISTS {{local spanhouse.attachment_data}} {{on_cluster}}
(
    frame FixedString(4) EPHEMERAL,
    trace_id FixedString(32),
    project LowCardinality(String),
    span_id String COMMENT 'Empty for an attachment of the whole trace',
    attachment_id String,
    digest FixedString(32) COMMENT 'Of the file as it is stored, after redaction',
    content_type String,
    name String,
    bytes UInt32,
    created_at DateTime64(9, 'UTC'),
    ingested_at DateTime('UTC') DEFAULT now(),
    INDEX by_id attachment_id TYPE bloom_filter(0.01) GRANULARITY 1,
    INDEX by_arrival ingested_at TYPE minmax GRANULARITY 1
)
ENGINE = {{engine ReplacingMergeTree created_at}}
ORDER BY (project, trace_id, span_id, attachment_id)
SETTINGS {{telemetry_settings}}, index_granularity = 1024;

{{distribute spanhouse.attachment_data trace_id}};

-- A file in pieces that each fit a Kafka record. The latest upload's rows win, so it lasts as long as its newest attachment.
CREATE TABLE IF NOT EXISTS {{local spanhouse.file_data}} {{on_cluster}}
(
    frame FixedString(4) EPHEMERAL,
    trace_id FixedString(32) COMMENT 'Of the upload that wrote the row. Other traces may have the same file',
    project LowCardinality(String),
    digest FixedString(32),
    position UInt32,
    data String,
    created_at DateTime64(9, 'UTC'),
    ingested_at DateTime('UTC') DEFAULT now(),
    INDEX by_arrival ingested_at TYPE minmax GRANULARITY 1
)
ENGINE = {{engine ReplacingMergeTree created_at}}
ORDER BY (project, digest, position)
SETTINGS {{telemetry_settings}}, index_granularity = 256, index_granularity_bytes = 1048576;

{{distribute spanhouse.file_data digest}};
