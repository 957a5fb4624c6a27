import {
  findTwins,
  LOGGED_SCOPE_SUFFIX,
  mayHaveTwin,
  type SpanFacts,
  TWIN_SCOPES,
  yieldsToTwin,
} from '@spanhouse/model';
import { RowReader, readSpanFacts, TWIN_REVISION, withRevision } from '@spanhouse/model/rows';
import type { Database } from '../database.ts';
import { allOf, inTheirMonths, inWindow, joined, raw, sql, string, strings } from '../query/sql.ts';
import { FACT_COLUMN_LIST } from '../read/facts.ts';
import { locateIds, type TraceLocation, traceKeyOf } from '../read/locate.ts';
import { inSortOrder, rowsOfSpans, UNERASED } from './span-chunks.ts';

/*
 * Finds the calls that are in two traces, as `trace/twins.ts` of the model describes. Each writer looks after its own
 * insert has ended, so whichever twin comes last sees the other. The mark is stored after the totals that heed it, so
 * a twin with no mark is always still to be settled.
 */

/** Twins end together, but one may have started this long before the other. */
const MAX_CALL_NS = 600_000_000_000n;
const PERIODS_PER_QUERY = 50;

export interface Twins {
  /** Spans of the traces that were read which are to be marked. Their facts already are. */
  own: SpanFacts[];
  /** Other traces that have such a span. */
  others: TraceLocation[];
}

const idOf = (span: SpanFacts): string => traceKeyOf(span) + span.spanId;

/** Periods of one project, each of which holds every twin of some of the calls. */
function periodsAround(calls: SpanFacts[]): { project: string; since: bigint; until: bigint }[] {
  const periods: ReturnType<typeof periodsAround> = [];
  const sorted = calls.toSorted((a, b) => a.project.localeCompare(b.project) || Number(a.endNs - b.endNs));
  for (const { project, endNs } of sorted) {
    const [since, until] = [endNs - MAX_CALL_NS, endNs + MAX_CALL_NS / 10n];
    const last = periods.at(-1);
    if (last?.project === project && since <= last.until) last.until = until;
    else periods.push({ project, since, until });
  }
  return periods;
}

async function readNearby(db: Database, calls: SpanFacts[]): Promise<Iterable<SpanFacts>> {
  const byId = new Map<string, SpanFacts>();
  const periods = periodsAround(calls).map((period) =>
    allOf(sql`project = ${string(period.project)}`, inTheirMonths(inWindow(period))),
  );
  for (let from = 0; from < periods.length; from += PERIODS_PER_QUERY) {
    const near = joined(periods.slice(from, from + PERIODS_PER_QUERY), ' OR ');
    const query = sql`
      SELECT ${raw(FACT_COLUMN_LIST)} FROM spanhouse_admin.span_rows
      WHERE (${near}) AND type = 'generation' AND NOT superseded
        AND (match(scope_name, ${string(TWIN_SCOPES.source)}) OR endsWith(scope_name, ${string(LOGGED_SCOPE_SUFFIX)}))`;
    const rows = new RowReader(await db.binary(...query.render()));
    while (!rows.done) {
      const span = readSpanFacts(rows);
      if (span.version > (byId.get(idOf(span))?.version ?? -1n)) byId.set(idOf(span), span);
    }
  }
  for (const call of calls) byId.set(idOf(call), call);
  return byId.values();
}

/** `spans` are the winning copies of whole traces. */
export async function readTwins(db: Database, spans: readonly SpanFacts[]): Promise<Twins> {
  const calls = spans.filter(mayHaveTwin);
  const twins: Twins = { own: [], others: [] };
  if (calls.length === 0) return twins;
  const isOwn = new Set(calls);
  const others = new Map<string, string>();
  for (const { counted, yielding } of findTwins([...(await readNearby(db, calls))])) {
    if (yieldsToTwin(yielding)) continue;
    if (isOwn.has(yielding)) {
      yielding.version = withRevision(yielding.version, TWIN_REVISION);
      twins.own.push(yielding);
    } else if (isOwn.has(counted)) others.set(traceKeyOf(yielding), yielding.traceId);
  }
  if (others.size === 0) return twins;
  const located = [...(await locateIds(db, [...new Set(others.values())]))];
  return { ...twins, others: located.filter((location) => others.has(traceKeyOf(location))) };
}

/** Writes the spans again, whole, with the revision that marks them. */
export async function markTwins(db: Database, spans: readonly SpanFacts[]): Promise<void> {
  for (const chunk of inSortOrder(spans)) {
    const ids = chunk.map((span) => span.traceId + span.spanId + (span.version >> 12n));
    const query = sql`
      INSERT INTO spanhouse.span_data SELECT * REPLACE (bitOr(bitShiftLeft(bitShiftRight(version, 12), 12), ${raw(String(TWIN_REVISION))}) AS version)
      FROM (
        SELECT * EXCEPT start_bucket FROM spanhouse_admin.span_rows WHERE ${rowsOfSpans(chunk)} AND NOT superseded
          AND concat(trace_id, span_id, toString(bitShiftRight(version, 12))) IN ${strings(ids)}
        ORDER BY version DESC LIMIT 1 BY project, trace_id, span_id)`;
    await db.command(...query.render(), UNERASED);
  }
}
