-- One row per span, with the usage that the span itself reported. Sum usage on llm_calls or traces, not here.
CREATE OR REPLACE VIEW spanhouse.spans {{on_cluster}} AS
WITH arrayConcat(content_values, arrayFlatten(arrayMap(a -> mapValues(a), event_attributes))) AS contents,
    {{unpacked short_keys}} AS short_keys,
    {{unpacked dropped_counts}} AS dropped_counts
SELECT
    project, -- The project that the span was sent to
    trace_id, -- 32 lower-case hex digits
    span_id, -- 16 lower-case hex digits
    nullIf(d.parent_span_id, '') AS parent_span_id, -- Null for a root
    name, -- As sent
    type, -- generation, embedding, retrieval, rerank, tool, agent, chain, guardrail, evaluator, event or span
    kind, -- The OpenTelemetry span kind
    status, -- ok, error or unset
    nullIf({{unpacked status_message}} || {{unpacked error_message}}, '') AS status_message, -- As sent, else the message of the exception
    start_time, -- UTC; filter on it to bound a query
    addNanoseconds(start_time, duration_ns) AS end_time, -- Never before start_time
    duration_ns / 1e6 AS duration_ms, -- Milliseconds
    nullIf(d.service, '') AS service, -- The service.name of the resource
    nullIf(d.environment, '') AS environment, -- The deployment environment
    nullIf(d.release, '') AS release, -- The version of the service
    scope_name, -- The instrumentation library
    {{unpacked scope_version}} AS scope_version, -- The version of the instrumentation library
    nullIf(d.operation, '') AS operation, -- The GenAI operation, such as chat
    nullIf(d.provider, '') AS provider, -- Normalised, such as openai
    nullIf(d.model, '') AS model, -- The model that answered, else the one requested
    nullIf(d.request_model, '') AS request_model, -- The model requested
    nullIf({{unpacked response_id}}, '') AS response_id, -- The id that the provider gave its response
    nullIf(d.finish_reason, '') AS finish_reason, -- Why the model stopped
    ttft_ms, -- Time to first token in milliseconds
    input_tokens, -- Includes cache reads and writes; null when not reported
    output_tokens, -- Includes reasoning; null when not reported
    cache_read_tokens, -- The input tokens that were read from a cache
    cache_write_tokens, -- The input tokens that were written to a cache
    reasoning_tokens, -- The output tokens that were spent on reasoning
    cost_usd, -- Null when the model has no price
    cost_source, -- reported, override or catalog
    nullIf(d.tool_name, '') AS tool_name, -- The tool that was called
    nullIf({{unpacked tool_call_id}}, '') AS tool_call_id, -- The id that the model gave the tool call
    nullIf(d.agent_name, '') AS agent_name, -- The agent that the span names
    nullIf({{unpacked agent_id}}, '') AS agent_id, -- The id of that agent
    nullIf(d.session_id, '') AS session_id, -- The session or conversation that the span names
    nullIf(d.user_id, '') AS user_id, -- The user that the span names
    nullIf(d.prompt_name, '') AS prompt_name, -- The prompt template
    nullIf(d.prompt_version, '') AS prompt_version, -- The version of the prompt template
    tags, -- The tags that the span carries
    nullIf(if(log_input != '', log_input, arrayStringConcat(arrayFilter((v, r) -> r = 1, contents, content_roles), '\n')), '') AS input, -- As sent; JSON messages when it came in log records
    nullIf(if(log_output != '', log_output, arrayStringConcat(arrayFilter((v, r) -> r = 2, contents, content_roles), '\n')), '') AS output, -- As sent; JSON messages when it came in log records
    mapFromArrays(attribute_keys, arrayConcat(short_values, content_values)) AS attributes, -- Every attribute as text; lists and maps as JSON
    mapFromArrays(short_keys, short_values) AS short_attributes, -- The attributes without content or values over 256 bytes; much cheaper to filter on
    arrayConcat(short_keys, {{unpacked content_keys}}) AS attribute_keys, -- The key of every attribute; reads no content
    {{unpacked resource}} AS resource, -- The resource attributes as text
    CAST(arrayZip(event_times, event_names, event_attributes), 'Array(Tuple(time DateTime64(9, \'UTC\'), name String, attributes Map(String, String)))') AS events, -- In the order sent
    CAST(arrayMap(l -> (l.1, l.2, l.3, l.5), {{unpacked links}}), 'Array(Tuple(trace_id String, span_id String, trace_state String, attributes Map(String, String)))') AS links, -- In the order sent
    dropped_counts[1] AS dropped_attributes_count, -- Attributes that the SDK dropped before sending
    dropped_counts[2] AS dropped_events_count, -- Events that the SDK dropped before sending
    dropped_counts[3] AS dropped_links_count, -- Links that the SDK dropped before sending
    ingested_at, -- When the row was inserted
    nullIf({{model_family d.model}}, '') AS model_family, -- The model without its prefix or snapshot
    {{usage_flag costIsPartial}} AS cost_is_partial, -- Part of the usage, or the service tier, has no known rate
    {{usage_flag inputIsGuess}} AS input_is_guess, -- Nothing says whether the emitter counted cached tokens in its input; it is taken to have
    start_bucket, -- start_time rounded down to five minutes; a filter on it leaves other months, and cold storage, unread
    {{span_state}} AS state -- ended; or, for an open span, running or abandoned, and its end is then the last that was heard of it
FROM spanhouse.span_data AS d FINAL
WHERE NOT superseded AND {{visible start_time trace_id}}
SETTINGS do_not_merge_across_partitions_select_final = 1, optimize_move_to_prewhere_if_final = 1;
