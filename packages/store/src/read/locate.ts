import { RowReader, TRACE_ID_LENGTH } from '@spanhouse/model/rows';
import { type Database, LOOKUP_SETTINGS, type Params, type QueryOptions } from '../database.ts';

export interface TraceKey {
  project: string;
  traceId: string;
}

/** Where a trace's rows are. */
export interface TraceLocation extends TraceKey {
  /** The five-minute buckets of the sort key, in seconds since 1970. */
  buckets: number[];
  /** Rows ever inserted, repeats included. */
  spanRows: number;
  genAiLogRows: number;
}

export const traceKeyOf = ({ project, traceId }: TraceKey): string => traceId + project;

/** Looks trace ids up, and gives their locations in every project. */
export async function locateIds(
  db: Database,
  ids: readonly string[],
  options?: QueryOptions,
): Promise<Iterable<TraceLocation>> {
  const bytes = await db.binaryWithIds(
    `SELECT trace_id, project, sum(span_rows), sum(genai_log_rows), groupUniqArray(bucket)
     FROM spanhouse.trace_index WHERE trace_id IN ids GROUP BY trace_id, project`,
    ids,
    { ...options, settings: { ...options?.settings, ...LOOKUP_SETTINGS } },
  );
  return parseLocations(new RowReader(bytes, 0, bytes.toString('latin1')));
}

function* parseLocations(rows: RowReader): Generator<TraceLocation> {
  while (!rows.done) {
    const location: TraceLocation = {
      traceId: rows.ascii(TRACE_ID_LENGTH),
      project: rows.string(),
      spanRows: rows.whole64(),
      genAiLogRows: rows.whole64(),
      buckets: [],
    };
    for (let count = rows.varint(); count > 0; count--) location.buckets.push(rows.uint32());
    yield location;
  }
}

/** A condition that finds located traces of one project through the sort key, and its parameters. */
export function locatedRows(
  traces: readonly TraceLocation[],
  timeColumn = 'start_time',
): [sql: string, params: Params] {
  return [
    `project = {project:String} AND toStartOfFiveMinutes(${timeColumn}) IN {buckets:Array(DateTime('UTC'))}
     AND trace_id IN {ids:Array(String)}`,
    {
      project: traces[0]?.project,
      buckets: [...new Set(traces.flatMap((trace) => trace.buckets))],
      ids: traces.map((trace) => trace.traceId),
    },
  ];
}
