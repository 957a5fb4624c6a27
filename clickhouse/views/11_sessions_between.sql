-- As sessions, but over only the traces that start at since or later and before until.
CREATE OR REPLACE VIEW spanhouse.sessions_between {{on_cluster}} AS
SELECT
    project,
    session_id,
    min(t.start_time) AS start_time,
    max(t.end_time) AS end_time,
    count() AS trace_count,
    sum(t.error_count) AS error_count,
    sum(t.llm_calls) AS llm_calls,
    sum(t.input_tokens) AS input_tokens,
    sum(t.output_tokens) AS output_tokens,
    sum(t.cache_read_tokens) AS cache_read_tokens,
    sum(t.cache_write_tokens) AS cache_write_tokens,
    sum(t.reasoning_tokens) AS reasoning_tokens,
    sum(t.cost_usd) AS cost_usd,
    sum(t.unpriced_calls) AS unpriced_calls,
    argMin(t.user_id, (t.start_time, t.trace_id)) AS user_id,
    sum(t.partial_calls) AS partial_calls
FROM spanhouse.traces AS t
WHERE session_id IS NOT NULL
    AND t.start_time >= {since:DateTime64(9, 'UTC')} AND t.start_time < {until:DateTime64(9, 'UTC')}
GROUP BY project, session_id;
