-- One row per real model call, however many spans describe it. Sum tokens and cost here.
CREATE OR REPLACE VIEW spanhouse.llm_calls {{on_cluster}} AS
SELECT
    project, -- The project that the call was sent to
    trace_id, -- 32 lower-case hex digits
    span_id, -- The span that stands for the call
    start_time, -- UTC; filter on it to bound a query
    duration_ns / 1e6 AS duration_ms, -- Milliseconds
    ttft_ms, -- Time to first token in milliseconds
    type, -- The type of the span
    status, -- ok, error or unset
    provider, -- Normalised, such as openai
    model, -- The model that answered, else the one requested
    input_tokens, -- Includes cache reads and writes; null when not reported
    output_tokens, -- Includes reasoning; null when not reported
    cache_read_tokens, -- The input tokens that were read from a cache
    cache_write_tokens, -- The input tokens that were written to a cache
    reasoning_tokens, -- The output tokens that were spent on reasoning
    cost_usd, -- Null when the model has no price or usage was not reported
    cost_source, -- reported, override or catalog
    service, -- From the span, else its nearest ancestor, else the trace
    environment, -- From the span, else its nearest ancestor, else the trace
    agent_name, -- From the span, else its nearest ancestor, else the trace
    session_id, -- From the span, else its nearest ancestor, else the trace
    user_id, -- From the span, else its nearest ancestor, else the trace
    prompt_name, -- From the span, else its nearest ancestor, else the trace
    prompt_version, -- From the span, else its nearest ancestor, else the trace
    nullIf({{model_family model}}, '') AS model_family, -- The model without its prefix or snapshot
    {{usage_flag costIsPartial}} AS cost_is_partial, -- Part of the usage, or the service tier, has no known rate
    {{usage_flag inputIsGuess}} AS input_is_guess, -- Nothing says whether the emitter counted cached tokens in its input; it is taken to have
    {{span_state}} AS state -- ended; or, for an open span, running or abandoned
FROM spanhouse.call_data FINAL
WHERE live AND {{visible start_time trace_id}}
SETTINGS do_not_merge_across_partitions_select_final = 1;
