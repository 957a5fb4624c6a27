import { locatedRows, locatedTotals } from '@spanhouse/store';
import {
  allOf,
  type FilterContext,
  type ProjectReader,
  sql,
  string,
  strings,
  tracesWhere,
  uint32,
} from '@spanhouse/store/query';
import { EVALUATOR_SOURCE, type Evaluator } from '../evaluators/contract.ts';
import type { Target } from '../evaluators/index.ts';
import { type Match, spanIdOf, traceFilterOf } from './matching.ts';
import type { Outcome } from './queue.ts';
import type { RuleState } from './rule-state.ts';
import type { TargetRow } from './tables.ts';

/** A root that another service holds, or that was lost, never comes. */
const ROOT_WAIT_SECONDS = 900;
/** A session goes on in its latest traces. */
const WATCHED_TRACES_PER_SESSION = 20;

interface Arrival {
  trace_id: string;
  quiet_seconds: number;
  has_root: number;
}

/** From the spans themselves, which are ahead of the trace's totals. */
async function readArrivals(reader: ProjectReader, traceIds: string[]): Promise<Arrival[]> {
  const locations = traceIds.length > 0 ? await reader.locate(traceIds) : [];
  if (locations.length === 0) return [];
  return reader.rows<Arrival>(sql`
    SELECT trace_id, toInt32(now() - toDateTime(max(ingested_at))) AS quiet_seconds, max(parent_span_id IS NULL) AS has_root
    FROM ${reader.from('spans', locatedRows(locations))} GROUP BY trace_id`);
}

function waitFor(arrivals: Arrival[], { quiet_seconds: needed }: RuleState): Outcome | undefined {
  const longest = (seconds: number, among: Arrival[]): number =>
    Math.max(0, ...among.map((one) => seconds - one.quiet_seconds));
  const forRoot = longest(
    ROOT_WAIT_SECONDS,
    arrivals.filter((one) => !one.has_root),
  );
  const seconds = Math.max(forRoot, longest(needed, arrivals));
  if (seconds === 0) return undefined;
  return {
    status: 'queued',
    inMs: seconds * 1000,
    reason: forRoot > 0 ? 'its root span has not ended' : 'its spans still arrive',
  };
}

/** What each match stands for. One that was erased, or has grown out of the filter, is left out. */
export async function resolveTargets(
  context: FilterContext,
  { target, filter }: Pick<RuleState, 'target' | 'filter'>,
  matches: readonly Match[],
): Promise<Map<string, Target>> {
  if (target === 'span')
    return new Map(matches.map((one) => [one.key, { trace_id: one.trace_id, span_id: spanIdOf(one) }]));
  const { reader } = context;
  const locations = matches.length > 0 ? await reader.locate(matches.map((one) => one.trace_id)) : [];
  const where =
    locations.length > 0 &&
    (await tracesWhere(context, target === 'trace' ? traceFilterOf(filter) : {}, locatedTotals(locations)));
  if (!where) return new Map();
  const rows = await reader.rows<{ trace_id: string; session_id: string | null }>(
    sql`SELECT trace_id, session_id FROM ${reader.from('traces', where)}`,
  );
  return new Map(
    matches.flatMap(({ key, trace_id }): [string, Target][] => {
      const row = rows.find((one) => one.trace_id === trace_id);
      if (target === 'trace') return row ? [[key, { trace_id }]] : [];
      return row?.session_id ? [[key, { session_id: row.session_id }]] : [];
    }),
  );
}

/** For each target, the traces that have to be whole. A span is whole when it arrives. */
async function tracesOf(reader: ProjectReader, targets: Target[]): Promise<(target: Target) => string[]> {
  const sessions = targets.flatMap(({ session_id }) => session_id ?? []);
  if (sessions.length === 0) return ({ trace_id, span_id }) => (span_id ? [] : [trace_id as string]);
  const rows = await reader.rows<{ trace_id: string; session_id: string }>(sql`
    SELECT trace_id, session_id FROM ${reader.from('traces', sql`session_id IN ${strings(sessions)}`)}
    ORDER BY settled_at DESC LIMIT ${uint32(WATCHED_TRACES_PER_SESSION)} BY session_id`);
  return ({ session_id }) => rows.filter((row) => row.session_id === session_id).map((row) => row.trace_id);
}

type Scored = Required<Target> & { evaluator_version: string };

function readScored(reader: ProjectReader, name: string, targets: Target[]): Promise<Scored[]> {
  const traceIds = targets.flatMap(({ trace_id }) => trace_id ?? []);
  const on =
    traceIds.length > 0
      ? sql`target_id IN ${strings(traceIds)}`
      : sql`session_id IN ${strings(targets.flatMap(({ session_id }) => session_id ?? []))}`;
  const theirs = allOf(on, sql`name = ${string(name)} AND source = ${string(EVALUATOR_SOURCE)}`);
  return reader.rows<Scored>(
    sql`SELECT trace_id, span_id, session_id, evaluator_version FROM ${reader.from('scores', theirs)}`,
  );
}

const isSame = (a: Target, b: Target): boolean =>
  (['trace_id', 'span_id', 'session_id'] as const).every((id) => (a[id] ?? null) === (b[id] ?? null));

/**
 * For each row, the target to score now, or what to do with it instead. A stored score also counts as done: a worker
 * may have died just after writing it, and a late span may come after the rule has forgotten its trace.
 */
export async function checkReadiness(
  context: FilterContext,
  rule: RuleState,
  { name, version }: Evaluator,
  rows: readonly TargetRow[],
): Promise<{ row: TargetRow; target?: Target; outcome?: Outcome }[]> {
  const { reader } = context;
  const resolved = await resolveTargets(context, rule, rows);
  const targets = [...resolved.values()];
  const watched = await tracesOf(reader, targets);
  const arrivals = await readArrivals(reader, targets.flatMap(watched));
  const scored = targets.length > 0 ? await readScored(reader, name, targets) : [];
  return rows.map((row) => {
    const target = resolved.get(row.key);
    if (!target) return { row, outcome: { status: 'dropped' } };
    const earlier = scored.find(
      (score) => isSame(score, target) && (!row.is_backfill || score.evaluator_version === String(version)),
    );
    if (earlier) return { row, outcome: { status: 'scored', version: Number(earlier.evaluator_version) || version } };
    const traceIds = watched(target);
    const outcome = waitFor(
      arrivals.filter((one) => traceIds.includes(one.trace_id)),
      rule,
    );
    return outcome ? { row, outcome } : { row, target };
  });
}
