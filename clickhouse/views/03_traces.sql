-- One row per trace. Each model call counts once in its totals.
CREATE OR REPLACE VIEW spanhouse.traces {{on_cluster}} AS
SELECT
    project, -- The project that the trace was sent to
    trace_id, -- 32 lower-case hex digits
    root_span_id, -- The root, else the earliest span whose parent is missing
    name, -- The name of that span
    if(error_count > 0, 'error', 'ok') AS status, -- error if any span failed, else ok
    start_time, -- The earliest start, in UTC; filter on it to bound a query
    addNanoseconds(start_time, duration_ns) AS end_time, -- The latest end
    duration_ns / 1e6 AS duration_ms, -- Milliseconds
    span_count, -- Distinct spans
    error_count, -- Spans that failed
    llm_calls, -- Real model calls, embeddings included
    tool_calls, -- Tool calls
    retrieval_calls, -- Retrieval spans
    input_tokens, -- Includes cache reads and writes; null when not reported
    output_tokens, -- Includes reasoning; null when not reported
    cache_read_tokens, -- The input tokens that were read from a cache
    cache_write_tokens, -- The input tokens that were written to a cache
    reasoning_tokens, -- The output tokens that were spent on reasoning
    cost_usd, -- The sum over priced calls; null when none is priced
    unpriced_calls, -- Calls with usage but no price
    models, -- The models called
    providers, -- Their providers
    tools, -- The tools called
    agents, -- The agents named
    prompts, -- The prompt templates named
    service, -- From the root, else the earliest span that has one
    environment, -- From the root, else the earliest span that has one
    session_id, -- From the root, else the earliest span that has one
    user_id, -- From the root, else the earliest span that has one
    tags, -- The tags of all spans
    input_preview, -- The start of what was asked
    output_preview, -- The start of what was answered
    settled_at, -- When the row was last computed
    arraySort(arrayDistinct(arrayMap(m -> assumeNotNull({{model_family m}}), models))) AS model_families, -- The models without their prefixes or snapshots
    partial_calls, -- Calls whose cost is partial, since part of their usage has no known rate
    {{trace_state}} AS state -- running if any span is, else abandoned if any is, else ended
FROM spanhouse.trace_data FINAL
WHERE live AND {{visible start_time trace_id}}
SETTINGS do_not_merge_across_partitions_select_final = 1;
