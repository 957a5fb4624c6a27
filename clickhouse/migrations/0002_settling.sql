-- Every statement can run twice, and at the same time as itself. None waits for stored rows to be rewritten.

ALTER TABLE {{local spanhouse.trace_index}} {{on_cluster}}
ADD COLUMN IF NOT EXISTS span_checksum SimpleAggregateFunction(sum, UInt64) COMMENT 'Tells a writer whether the rows counted are those that it remembers';

{{cluster_only}} ALTER TABLE spanhouse.trace_index {{on_cluster}}
ADD COLUMN IF NOT EXISTS span_checksum SimpleAggregateFunction(sum, UInt64);

ALTER TABLE spanhouse.trace_index_of_spans {{on_cluster}} MODIFY QUERY
SELECT trace_id, project, toStartOfFiveMinutes(start_time) AS bucket, count() AS span_rows,
    toDateTime(min(start_time)) AS first_start, toDateTime(max(start_time)) AS last_start,
    toUInt64(bitAnd(sum(bitShiftRight(version, 12)), 65535)) AS span_checksum
FROM {{local spanhouse.span_data}}
GROUP BY trace_id, project, bucket;

-- Traces whose totals could not be written. Any writer tries an open one again at retry_at.
CREATE TABLE IF NOT EXISTS {{local spanhouse_admin.set_aside_traces}} {{on_cluster}}
(
    trace_id FixedString(32),
    project String,
    sequence UInt64,
    open Bool,
    has_rows Bool COMMENT 'False when all that the writer knew of was an insert that failed',
    cause String,
    since DateTime('UTC'),
    retry_at DateTime('UTC')
)
ENGINE = {{engine ReplacingMergeTree sequence}}
ORDER BY (project, trace_id)
TTL retry_at + toIntervalDay(7) DELETE WHERE NOT open
SETTINGS {{durable_settings}};

{{distribute spanhouse_admin.set_aside_traces trace_id}};

-- ClickHouse does not sync the files of a projection, so a power cut could leave one broken.
ALTER TABLE {{local spanhouse.score_data}} {{on_cluster}} DROP PROJECTION IF EXISTS by_time;

ALTER TABLE {{local spanhouse.score_data}} {{on_cluster}}
ADD COLUMN IF NOT EXISTS ingested_at DateTime('UTC') DEFAULT now(),
ADD INDEX IF NOT EXISTS by_arrival ingested_at TYPE minmax GRANULARITY 1,
ADD INDEX IF NOT EXISTS by_writing written_at TYPE minmax GRANULARITY 1;

{{cluster_only}} ALTER TABLE spanhouse.score_data {{on_cluster}}
ADD COLUMN IF NOT EXISTS ingested_at DateTime('UTC') DEFAULT now();

-- Until then, an older row looks as if it had just arrived.
ALTER TABLE {{local spanhouse.score_data}} {{on_cluster}} MATERIALIZE COLUMN ingested_at;
