import type { ClickHouseSettings } from '@clickhouse/client';
import type { Database } from '../database.ts';
import { erasuresOf } from '../erasure/tombstones.ts';
import type { SelectionParams } from './selection.ts';

/** Rows may be megabytes wide, so blocks are short and a large sort goes through the disk. */
export const streamingSettings = (project: string): ClickHouseSettings => ({
  ...erasuresOf(project),
  max_threads: 2,
  max_block_size: '1024',
  max_bytes_before_external_sort: String(128 << 20),
  max_execution_time: 0,
});

const LINE_FEED = 0x0a;

/**
 * The rows of a query as they arrive. ClickHouse breaks the connection off when a query fails midway, so a result
 * that ends without an error is whole.
 */
export async function* streamRows<Row>(
  db: Database,
  query: string,
  params: SelectionParams,
  signal?: AbortSignal,
): AsyncGenerator<Row> {
  const stream = await db.stream({
    query: `${query} FORMAT JSONEachRow`,
    query_params: params,
    abort_signal: signal,
    clickhouse_settings: {
      ...streamingSettings(params.project),
      http_write_exception_in_output_format: 0,
      output_format_json_quote_64bit_integers: 0,
      output_format_json_quote_decimals: 1,
      output_format_json_named_tuples_as_objects: 1,
      date_time_output_format: 'iso',
    },
  });
  let unfinished: Buffer[] = [];
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    signal?.throwIfAborted();
    const end = chunk.lastIndexOf(LINE_FEED);
    if (end < 0) {
      unfinished.push(chunk);
      continue;
    }
    const lines = Buffer.concat([...unfinished, chunk.subarray(0, end)]).toString();
    unfinished = [chunk.subarray(end + 1)];
    for (const line of lines.split('\n')) {
      if (!line.startsWith('{')) throw new Error('ClickHouse gave up in the middle of the result');
      yield JSON.parse(line);
    }
  }
}
