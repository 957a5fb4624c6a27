import { readdirSync, readFileSync } from 'node:fs';

const FOLDER = new URL('../../deploy/grafana/dashboards/', import.meta.url);

export const DASHBOARDS = readdirSync(FOLDER).map((name) => JSON.parse(readFileSync(new URL(name, FOLDER), 'utf8')));

/** Every query in the dashboards, as `dashboard: panel or variable` and its text. */
export const DASHBOARD_QUERIES: [name: string, sql: string][] = DASHBOARDS.flatMap(({ title, panels, templating }) => [
  ...panels.flatMap((panel: any) => panel.targets.map(({ rawSql }: any) => [`${title}: ${panel.title}`, rawSql])),
  ...templating.list
    .filter(({ type }: any) => type === 'query')
    .map(({ name, query }: any) => [`${title}: $${name}`, query]),
]);

export interface GrafanaView {
  fromMs: number;
  toMs: number;
  projects: string[];
}

/** Writes out macros and variables as Grafana and its ClickHouse data source do, with an interval of an hour. */
export function expandMacros(sql: string, { fromMs, toMs, projects }: GrafanaView): string {
  const [from, to] = [fromMs, toMs].map((ms) => `toDateTime(${Math.floor(ms / 1000)})`) as [string, string];
  const expanded = sql
    .replace(/\$__timeFilter\((\w+)\)/g, `$1 >= ${from} AND $1 <= ${to}`)
    .replace(
      /\$__timeFilter_ms\((\w+)\)/g,
      `$1 >= fromUnixTimestamp64Milli(${fromMs}) AND $1 <= fromUnixTimestamp64Milli(${toMs})`,
    )
    .replace(/\$__timeInterval\((\w+)\)/g, 'toStartOfInterval(toDateTime($1), INTERVAL 3600 second)')
    .replace(/\$__fromTime\b/g, from)
    .replace(/\$__toTime\b/g, to)
    .replace(/\$\{project:singlequote\}/g, projects.map((name) => `'${name}'`).join());
  if (expanded.includes('$')) throw new Error(`an unknown macro is left in ${expanded}`);
  return expanded;
}

/** What Grafana's OpenTelemetry preset asks for to draw one trace. */
export function traceByIdQuery(database: string, traceId: string): string {
  const pairs = (map: string) => `arrayMap(key -> map('key', key, 'value', ${map}[key]), arraySort(mapKeys(${map})))`;
  const lookup = `FROM "${database}"."otel_traces_trace_id_ts" WHERE TraceId = trace_id`;
  return `WITH '${traceId}' AS trace_id, (SELECT min(Start) ${lookup}) AS trace_start, (SELECT max(End) + 1 ${lookup}) AS trace_end
    SELECT "TraceId" AS traceID, "SpanId" AS spanID, "ParentSpanId" AS parentSpanID, "ServiceName" AS serviceName,
      "SpanName" AS operationName, multiply(toUnixTimestamp64Nano("Timestamp"), 0.000001) AS startTime,
      multiply("Duration", 0.000001) AS duration, ${pairs('"SpanAttributes"')} AS tags, ${pairs('"ResourceAttributes"')} AS serviceTags,
      if("StatusCode" IN ('Error', 'STATUS_CODE_ERROR'), 2, 0) AS statusCode,
      arrayMap((name, timestamp, attributes) -> tuple(name, toString(toUnixTimestamp64Milli(timestamp)), ${pairs('attributes')})
        ::Tuple(name String, timestamp String, fields Array(Map(String, String))), "Events".Name, "Events".Timestamp, "Events".Attributes) AS logs,
      arrayMap((traceID, spanID, attributes) -> tuple(traceID, spanID, ${pairs('attributes')})
        ::Tuple(traceID String, spanID String, tags Array(Map(String, String))), "Links".TraceId, "Links".SpanId, "Links".Attributes) AS references,
      "SpanKind" AS kind, "StatusMessage" AS statusMessage, "ScopeName" AS instrumentationLibraryName,
      "ScopeVersion" AS instrumentationLibraryVersion, "TraceState" AS traceState
    FROM "${database}"."otel_traces" WHERE traceID = trace_id AND "Timestamp" >= trace_start AND "Timestamp" <= trace_end ORDER BY spanID`;
}
