import { MODELS } from '../workloads/agent.ts';

/** The same question for each schema. Where the exporter's table has several good forms, the fastest counts. */
export interface Question {
  /** SQL, or the path of a route. */
  spanhouse: string;
  exporter: string[];
}

const tokens = (kind: string): string => `toUInt32OrZero(SpanAttributes['gen_ai.usage.${kind}_tokens'])`;
const MODEL = "SpanAttributes['gen_ai.response.model']";

/** The exporter's README finds the trace's times first. Its bloom filter also works alone. */
const exporterTrace = (traceId: string, columns: string): string[] => [
  `WITH (SELECT (min(Start), max(End) + 1) FROM otel.otel_traces_trace_id_ts WHERE TraceId = '${traceId}') AS period
   SELECT ${columns} FROM otel.otel_traces WHERE TraceId = '${traceId}' AND Timestamp BETWEEN period.1 AND period.2`,
  `SELECT ${columns} FROM otel.otel_traces WHERE TraceId = '${traceId}'`,
];

/** What the trace route gives for each span: its place in the tree, its times, its model and its tokens. */
export const traceTree = (traceId: string): Question => ({
  spanhouse: `/api/v1/traces/${traceId}`,
  exporter: exporterTrace(
    traceId,
    `SpanId, ParentSpanId, SpanName, Timestamp, Duration, StatusCode, ${MODEL}, ${tokens('input')}, ${tokens('output')}`,
  ),
});

export const wholeTrace = (traceId: string): Question => ({
  spanhouse: `SELECT span_id, parent_span_id, name, start_time, duration_ms, status, attributes, resource
    FROM spanhouse.spans WHERE trace_id = '${traceId}'`,
  exporter: exporterTrace(
    traceId,
    'SpanId, ParentSpanId, SpanName, Timestamp, Duration, StatusCode, SpanAttributes, ResourceAttributes',
  ),
});

/** The exporter stores no cost, so its query multiplies tokens by a rate per model. The rates' values do not matter. */
export function costByModel(sinceMs: number): Question {
  const since = `fromUnixTimestamp64Milli(${sinceMs})`;
  const rate = `transform(model, [${MODELS.map(({ model }) => `'${model}'`)}], [${MODELS.map((_, index) => index + 1)}], 0)`;
  return {
    spanhouse: `SELECT model, sum(input_tokens) AS input, sum(output_tokens) AS output, sum(cost_usd) AS cost
      FROM spanhouse.llm_calls WHERE start_time >= ${since} GROUP BY model ORDER BY model`,
    exporter: [
      `SELECT ${MODEL} AS model, sum(${tokens('input')}) AS input, sum(${tokens('output')}) AS output,
        (input - 0.9 * sum(${tokens('cache_read.input')}) + 4 * output) * ${rate} / 1e6 AS cost
      FROM otel.otel_traces WHERE Timestamp >= ${since} AND SpanName LIKE 'chat %' GROUP BY model ORDER BY model`,
    ],
  };
}
