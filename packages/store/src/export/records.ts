import type { AttributeValue } from '@spanhouse/model';
import { TypedValues } from '@spanhouse/model/rows';
import type { Database } from '../database.ts';
import {
  entriesOf,
  type OriginRow,
  STORED_SPAN_COLUMNS,
  type StoredOrigin,
  type StoredSpan,
  type StoredSpanRow,
  toOrigin,
  toStoredSpan,
} from '../read/stored-span.ts';
import { type Selection, selectedSpans } from './selection.ts';
import { streamRows } from './stream.ts';

/** Everything that is stored of a log record. Its id is a hash of all this, so a copy with less would be a new record. */
export interface ExportedLog extends StoredOrigin {
  traceId: string;
  spanId: string;
  timeUnixNano: string;
  eventName: string;
  severityNumber: number;
  severityText: string;
  body: AttributeValue;
  attributes: Map<string, AttributeValue>;
  droppedAttributesCount: number;
}

export interface Exported<Item> {
  item: Item;
  /** Equal for records with the same resource and scope. */
  originKey: string;
}

export const originKeyOf = (row: OriginRow): string => row.origin + row.scope_name;

/** The selected spans as they were sent, in the order that they started. */
export async function* streamSpans(
  db: Database,
  selection: Selection,
  signal?: AbortSignal,
): AsyncGenerator<Exported<StoredSpan>> {
  const [selected, params] = selectedSpans(selection);
  const query = `SELECT ${STORED_SPAN_COLUMNS} FROM spanhouse_admin.current_spans
    WHERE ${selected} ORDER BY start_time, trace_id, span_id`;
  for await (const row of streamRows<StoredSpanRow>(db, query, params, signal)) {
    yield { item: toStoredSpan(row), originKey: originKeyOf(row) };
  }
}

interface LogRow extends OriginRow, Omit<ExportedLog, keyof StoredOrigin | 'body' | 'attributes'> {
  body: string;
  body_type: string;
  attribute_entries: [key: string, text: string][];
  attribute_types: string;
}

/** The log records of the selected spans, whatever their own times are. Those of one span come together and in order. */
export async function* streamLogs(
  db: Database,
  selection: Selection,
  signal?: AbortSignal,
): AsyncGenerator<Exported<ExportedLog>> {
  const [selected, params] = selectedSpans(selection);
  const query = `SELECT trace_id AS traceId, span_id AS spanId, toString(toUnixTimestamp64Nano(time)) AS timeUnixNano,
      event_name AS eventName, severity_number AS severityNumber, severity_text AS severityText, body, body_type,
      ${entriesOf('attributes')} AS attribute_entries, attribute_types, dropped_attributes_count AS droppedAttributesCount,
      scope_name, origin
    FROM spanhouse_admin.log_rows
    WHERE project = {project:String}
      AND toStartOfFiveMinutes(time) GLOBAL IN (
        SELECT bucket FROM spanhouse.trace_index
        WHERE trace_id GLOBAL IN (SELECT trace_id FROM spanhouse.spans WHERE ${selected}))
      AND (trace_id, span_id) GLOBAL IN (SELECT trace_id, span_id FROM spanhouse.spans WHERE ${selected})
    ORDER BY trace_id, span_id, time, position, record_id`;
  for await (const row of streamRows<LogRow>(db, query, params, signal)) {
    const body = new TypedValues(row.body_type).next(row.body);
    const attributes = new TypedValues(row.attribute_types).attributes(row.attribute_entries);
    yield { item: { ...row, ...toOrigin(row), body, attributes }, originKey: originKeyOf(row) };
  }
}
