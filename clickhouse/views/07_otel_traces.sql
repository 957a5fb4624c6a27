-- One row per span, in the columns of the ClickHouse exporter of the OpenTelemetry Collector.
CREATE OR REPLACE VIEW spanhouse.otel_traces {{on_cluster}} AS
WITH {{unpacked links}} AS links
SELECT
    start_time AS Timestamp, -- The start, in UTC; filter on it to bound a query
    trace_id AS TraceId, -- 32 lower-case hex digits
    span_id AS SpanId, -- 16 lower-case hex digits
    parent_span_id AS ParentSpanId, -- Empty for a root
    {{unpacked trace_state}} AS TraceState, -- The W3C trace state
    name AS SpanName, -- As sent
    initcap(toString(kind)) AS SpanKind, -- Unspecified, Internal, Server, Client, Producer or Consumer
    ResourceAttributes['service.name'] AS ServiceName, -- The service.name of the resource
    {{unpacked resource}} AS ResourceAttributes, -- As text
    scope_name AS ScopeName, -- The instrumentation library
    {{unpacked scope_version}} AS ScopeVersion, -- The version of the instrumentation library
    mapFromArrays(arrayConcat({{unpacked short_keys}}, {{unpacked content_keys}}), arrayConcat(short_values, content_values)) AS SpanAttributes, -- As text
    duration_ns AS Duration, -- Nanoseconds
    initcap(toString(sent_status)) AS StatusCode, -- Unset, Ok or Error
    {{unpacked status_message}} AS StatusMessage, -- As sent
    event_times AS `Events.Timestamp`, -- The time of each event
    event_names AS `Events.Name`, -- The name of each event
    event_attributes AS `Events.Attributes`, -- The attributes of each event
    arrayMap(l -> l.1, links) AS `Links.TraceId`, -- The trace id of each link
    arrayMap(l -> l.2, links) AS `Links.SpanId`, -- The span id of each link
    arrayMap(l -> l.3, links) AS `Links.TraceState`, -- The trace state of each link
    arrayMap(l -> CAST(l.5, 'Map(String, String)'), links) AS `Links.Attributes`, -- The attributes of each link
    project AS Project -- The project that the span was sent to
FROM spanhouse.span_data FINAL
WHERE NOT superseded AND {{visible start_time trace_id}}
SETTINGS do_not_merge_across_partitions_select_final = 1, optimize_move_to_prewhere_if_final = 1;
