import type { Json } from '@spanhouse/model';
import type { Database } from '../database.ts';
import { type Selection, selectedSpans } from './selection.ts';
import { streamingSettings, streamRows } from './stream.ts';

/** The `spans` view, without the columns that only repeat part of others. */
const TABLE = 'SELECT * EXCEPT (short_attributes, attribute_keys, start_bucket) FROM spanhouse.spans';

export async function tableColumns(db: Database): Promise<string[]> {
  return (await db.rows<{ name: string }>(`DESCRIBE (${TABLE})`)).map(({ name }) => name);
}

/** In the order that the spans started. Money is text, so that no digit changes. */
export function streamTable(
  db: Database,
  selection: Selection,
  signal?: AbortSignal,
): AsyncGenerator<Record<string, Json>> {
  const [selected, params] = selectedSpans(selection);
  return streamRows(db, `${TABLE} WHERE ${selected} ORDER BY start_time, trace_id, span_id`, params, signal);
}

/** One Parquet file. It is a single query, so its rows are not sorted. */
export async function* streamParquet(db: Database, selection: Selection, signal?: AbortSignal): AsyncGenerator<Buffer> {
  const [selected, params] = selectedSpans(selection);
  // Readers take fixed strings and enums for bytes.
  const asText = ['trace_id', 'span_id', 'type', 'kind', 'status', 'cost_source'].map(
    (name) => `toString(${name}) AS ${name}`,
  );
  const stream = await db.stream({
    query: `SELECT * REPLACE (${asText.join(', ')}, toDateTime64(ingested_at, 3, 'UTC') AS ingested_at)
      FROM (${TABLE} WHERE ${selected}) FORMAT Parquet`,
    query_params: params,
    abort_signal: signal,
    clickhouse_settings: {
      ...streamingSettings(selection.project),
      output_format_parquet_string_as_string: 1,
      output_format_parquet_compression_method: 'zstd',
      output_format_parquet_row_group_size_bytes: String(64 << 20),
    },
  });
  yield* stream;
}
