import { RowReader, TRACE_ID_LENGTH } from '@spanhouse/model/rows';
import { type Database, LOOKUP_SETTINGS, type QueryOptions } from '../database.ts';
import { allOf, bind, type Sql, sql, strings } from '../query/sql.ts';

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
  /** The sum of the hashes in those rows' versions, modulo `CHECKSUM_MODULUS`. */
  checksum: number;
  genAiLogRows: number;
}

export const CHECKSUM_MODULUS = 65_536;
/** ClickHouse refuses a parameter over 128 KiB. */
const MAX_LISTED_TIMES = 2000;

export const traceKeyOf = ({ project, traceId }: TraceKey): string => traceId + project;

/** More rows than this take too long for the thread that answers requests. */
export const isLarge = ({ spanRows }: { spanRows: number }): boolean => spanRows > 20_000;

/** Looks trace ids up, and gives their locations in every project. With `since`, in seconds, only later buckets count. */
export async function locateIds(
  db: Database,
  ids: readonly string[],
  options?: QueryOptions,
  since = 0,
): Promise<Iterable<TraceLocation>> {
  const bytes = await db.binaryWithIds(
    `SELECT trace_id, project, sum(span_rows), sum(span_checksum), sum(genai_log_rows), groupUniqArray(bucket)
     FROM spanhouse.trace_index WHERE trace_id IN ids AND bucket >= toDateTime({since:UInt32}) GROUP BY trace_id, project`,
    { since },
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
      checksum: rows.whole64() % CHECKSUM_MODULUS,
      genAiLogRows: rows.whole64(),
      buckets: [],
    };
    for (let count = rows.varint(); count > 0; count--) location.buckets.push(rows.uint32());
    yield location;
  }
}

/**
 * A condition on a time of the sort key that holds for each of `seconds`. For many it holds between them too, and the
 * trace id has to narrow the search.
 */
export function atTimes(column: Sql, seconds: Iterable<number>): Sql {
  const times = [...new Set(seconds)];
  if (times.length <= MAX_LISTED_TIMES) return sql`${column} IN ${bind(times, "Array(DateTime('UTC'))")}`;
  const edge = (pick: typeof Math.min): Sql =>
    bind(
      times.reduce((a, b) => pick(a, b)),
      "DateTime('UTC')",
    );
  return sql`${column} BETWEEN ${edge(Math.min)} AND ${edge(Math.max)}`;
}

/** The most traces for one condition, given the limit on a parameter and the longest project name. */
export const MAX_LISTED_TRACES = 1000;

/** Holds for the rows of these traces, in any table that is sorted by project. */
export function ofTraces(traces: readonly TraceKey[], id = sql`trace_id`): Sql {
  const projects = [...new Set(traces.map((trace) => trace.project))];
  return allOf(
    sql`project IN ${strings(projects)} AND ${id} IN ${strings(traces.map((trace) => trace.traceId))}`,
    projects.length > 1 && sql`concat(${id}, project) IN ${strings(traces.map(traceKeyOf))}`,
  );
}

export type Whereabouts = TraceKey & Pick<TraceLocation, 'buckets'>;

const bucketsOf = (traces: readonly Whereabouts[]): number[] => traces.flatMap((trace) => trace.buckets);

/** Finds the spans of located traces through the partitions and the sort key, or with `time` their log records. */
export function locatedRows(traces: readonly Whereabouts[], time?: Sql): Sql {
  const buckets = bucketsOf(traces);
  const first = buckets.reduce((a, b) => Math.min(a, b), buckets[0] ?? 0);
  return allOf(
    atTimes(sql`toStartOfFiveMinutes(${time ?? sql`start_time`})`, buckets),
    !time && first > 0 && sql`start_bucket >= ${bind(first, "DateTime('UTC')")}`,
    ofTraces(traces),
  );
}

/** Finds the totals of located traces, and those of their calls, through the sort key. */
export const locatedTotals = (traces: readonly Whereabouts[]): Sql =>
  allOf(
    atTimes(
      sql`toStartOfHour(start_time)`,
      bucketsOf(traces).map((bucket) => bucket - (bucket % 3600)),
    ),
    ofTraces(traces),
  );
