import type { AttributeValue, LogView } from '@spanhouse/model';
import { type TextEntries, TypedValues } from '@spanhouse/model/rows';
import type { Database, QueryOptions } from '../database.ts';
import { allOf, raw, sql, strings, uint32 } from '../query/sql.ts';
import { locatedRows, type Whereabouts } from './locate.ts';
import { entriesOf, type OriginRow, toOrigin } from './stored-span.ts';

export interface StoredLog extends LogView {
  project: string;
  traceId: string;
  spanId: string;
  isGenAi: boolean;
  attributes: Map<string, AttributeValue>;
  resource: Map<string, AttributeValue>;
}

interface LogRow
  extends OriginRow,
    Omit<StoredLog, 'timeUnixNano' | 'body' | 'attributes' | 'resource' | `scope${string}`> {
  nanos: string;
  body: string;
  body_type: string;
  attribute_entries: TextEntries;
  attribute_types: string;
}

export interface LogFilter {
  spanIds: readonly string[];
  genAiOnly?: boolean;
  /** The most records to read for each span. */
  limit: number;
}

/** The log records of some spans of located traces, with their types, in the order that they were written. */
export async function readLogs(
  db: Database,
  traces: readonly Whereabouts[],
  { spanIds, genAiOnly, limit }: LogFilter,
  options?: QueryOptions,
): Promise<StoredLog[]> {
  const selected = allOf(
    locatedRows(traces, sql`time`),
    sql`span_id IN ${strings(spanIds)}`,
    genAiOnly && sql`is_genai`,
  );
  const query = sql`
    SELECT project, trace_id AS traceId, span_id AS spanId, toString(toUnixTimestamp64Nano(time)) AS nanos,
      is_genai AS isGenAi, event_name AS eventName, severity_number AS severityNumber, severity_text AS severityText,
      scope_name, origin, body, body_type, attribute_types, ${raw(entriesOf('attributes'))} AS attribute_entries
    FROM spanhouse_admin.log_rows WHERE ${selected}
    ORDER BY time, position, record_id LIMIT ${uint32(limit)} BY project, trace_id, span_id`;
  const rows = await db.rows<LogRow>(...query.render(), options);
  return rows.map(({ nanos, body, body_type, attribute_entries, attribute_types, origin, scope_name, ...log }) => ({
    ...log,
    timeUnixNano: BigInt(nanos),
    body: new TypedValues(body_type).next(body),
    attributes: new TypedValues(attribute_types).attributes(attribute_entries),
    ...toOrigin({ origin, scope_name }),
  }));
}
