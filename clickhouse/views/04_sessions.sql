-- One row per session, over all its traces.
CREATE OR REPLACE VIEW spanhouse.sessions {{on_cluster}} AS
SELECT
    project, -- The project that the session was sent to
    session_id, -- As the application named it
    min(t.start_time) AS start_time, -- The start of the first trace, in UTC
    max(t.end_time) AS end_time, -- The latest end
    count() AS trace_count, -- Traces in the session
    sum(t.error_count) AS error_count, -- Spans that failed
    sum(t.llm_calls) AS llm_calls, -- Real model calls
    sum(t.input_tokens) AS input_tokens, -- Includes cache reads and writes; null when not reported
    sum(t.output_tokens) AS output_tokens, -- Includes reasoning; null when not reported
    sum(t.cache_read_tokens) AS cache_read_tokens, -- The input tokens that were read from a cache
    sum(t.cache_write_tokens) AS cache_write_tokens, -- The input tokens that were written to a cache
    sum(t.reasoning_tokens) AS reasoning_tokens, -- The output tokens that were spent on reasoning
    sum(t.cost_usd) AS cost_usd, -- The sum over priced calls; null when none is priced
    sum(t.unpriced_calls) AS unpriced_calls, -- Calls with usage but no price
    argMin(t.user_id, (t.start_time, t.trace_id)) AS user_id, -- From the earliest trace that has one
    sum(t.partial_calls) AS partial_calls -- Calls whose cost is partial, since part of their usage has no known rate
FROM spanhouse.traces AS t
WHERE session_id IS NOT NULL
GROUP BY project, session_id;
