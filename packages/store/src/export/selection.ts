import { modelFamily } from '@spanhouse/model';
import type { Database, Params } from '../database.ts';
import { erasuresOf } from '../erasure/tombstones.ts';
import { modelFamilyOf } from '../schema/model-family.ts';

/** Columns of the `spans` view that an export can filter on. */
export const SPAN_FILTERS = [
  'trace_id',
  'service',
  'environment',
  'name',
  'type',
  'status',
  'provider',
  'model',
  'scope_name',
] as const;
/** Most spans do not repeat these, so a span also matches when its trace does. */
export const TRACE_FILTERS = ['session_id', 'user_id'] as const;
export type ExportFilter = (typeof SPAN_FILTERS)[number] | (typeof TRACE_FILTERS)[number] | 'model_family';

/** The spans of one project that start from `since` and before `until`, in nanoseconds since 1970. */
export interface Selection {
  project: string;
  since: bigint;
  until: bigint;
  /** A span must have one of the values of each. */
  filters: Partial<Record<ExportFilter, readonly string[]>>;
}

const BUCKET_NS = 300_000_000_000n;
const SPANS_PER_SLICE = 20_000;
/** No span is older than 1973, and a shard cannot parse a time near zero in the query that it is sent. */
const EARLIEST_NS = 10n ** 17n;

const timeParam = (nanos: bigint): string => String(nanos < EARLIEST_NS ? EARLIEST_NS : nanos);
const listOf = (filter: ExportFilter): string => `{${filter}:Array(String)}`;

export type SelectionParams = Params & { project: string };

/** A condition on the `spans` view or on the stored rows, and its parameters. */
export function selectedSpans({ project, since, until, filters }: Selection): [sql: string, params: SelectionParams] {
  const conditions = [
    'project = {project:String}',
    'start_time >= fromUnixTimestamp64Nano({since:Int64})',
    'start_bucket >= toStartOfFiveMinutes(fromUnixTimestamp64Nano({since:Int64}))',
    'start_time < fromUnixTimestamp64Nano({until:Int64})',
    ...SPAN_FILTERS.filter((name) => filters[name]).map((name) => `${name} IN ${listOf(name)}`),
    ...TRACE_FILTERS.filter((name) => filters[name]).map(
      (name) => `(${name} IN ${listOf(name)} OR trace_id GLOBAL IN (
        SELECT trace_id FROM spanhouse.traces WHERE project = {project:String} AND ${name} IN ${listOf(name)}))`,
    ),
  ];
  // A price may be set for either name.
  const families = ['model', 'request_model'].map((column) => `${modelFamilyOf(column)} IN ${listOf('model_family')}`);
  if (filters.model_family) conditions.push(`(${families.join(' OR ')})`);
  const model_family = filters.model_family?.map(modelFamily) ?? [];
  return [
    conditions.join(' AND '),
    { ...filters, model_family, project, since: timeParam(since), until: timeParam(until) },
  ];
}

export interface Slice extends Selection {
  spans: number;
}

/** Cuts a selection into runs of time, so that no query has to sort all of it or stay open for the whole export. */
export async function planSlices(db: Database, selection: Selection, signal?: AbortSignal): Promise<Slice[]> {
  const [selected, params] = selectedSpans(selection);
  const buckets = await db.rows<{ second: number; spans: number }>(
    `SELECT toUInt32(toStartOfFiveMinutes(start_time)) AS second, count() AS spans
     FROM spanhouse.spans WHERE ${selected} GROUP BY second ORDER BY second`,
    params,
    { signal, settings: erasuresOf(selection.project) },
  );
  const slices: Slice[] = [];
  for (const { second, spans } of buckets) {
    const start = BigInt(second) * 1_000_000_000n;
    const until = start + BUCKET_NS < selection.until ? start + BUCKET_NS : selection.until;
    const last = slices.at(-1);
    if (last && last.spans + spans <= SPANS_PER_SLICE) Object.assign(last, { until, spans: last.spans + spans });
    else slices.push({ ...selection, since: start > selection.since ? start : selection.since, until, spans });
  }
  return slices;
}
