import type { PriceOverride } from '@spanhouse/model';
import { parseIsoTime, type Reply } from '@spanhouse/model/api';
import { UNPACKED } from '@spanhouse/store';
import type { ProjectReader } from '@spanhouse/store/query';
import { inWindow, raw, sql, uint32, type Window } from '@spanhouse/store/query';
import { type CallGroup, callEvidence, readCallGroups } from './calls.ts';
import { type Emitter, FINDING_CODES, type Finding, type FindingCode, type listEmitters } from './contract.ts';
import { EMITTER, type Evidence, MAX_ROWS, type Tally, tallyOf } from './evidence.ts';
import { readCallsWithoutContent, readOrphans, readUnknownSpans } from './spans.ts';
import { readTwins } from './twins.ts';
import { WORDING } from './wording.ts';

const MAX_EMITTERS = 500;
const MAX_NAMES = 50;
const SAMPLE_SPANS = 200_000;
/** These compare spans with each other, which takes memory for each. */
const SAMPLED: FindingCode[] = ['call_in_two_traces', 'unknown_dialect', 'missing_parents', 'no_content'];

export interface EmitterOptions {
  /** The project's own. */
  prices: readonly PriceOverride[];
  storeContent: boolean;
}

type SpanCounts = Pick<Emitter, 'span_count' | 'spans_by_type' | 'services' | 'last_seen'> & {
  emitter: string;
  dropped: Tally;
};

function readSpanCounts(reader: ProjectReader, window: Window): Promise<SpanCounts[]> {
  const hasDropped = raw(`details != '' AND ${UNPACKED.dropped_counts}[1] > 0`);
  return reader.rows(sql`
    SELECT ${EMITTER} AS emitter, sum(spans) AS span_count, sumMap(map(toString(type), spans)) AS spans_by_type,
      arraySort(groupUniqArrayIf(${raw(String(MAX_NAMES))})(service, service != '')) AS services, max(latest) AS last_seen,
      (sum(tally.1), argMax(tally.2, tally.1)) AS dropped
    FROM (
      SELECT scope_name, origin, type, service, count() AS spans, max(start_time) AS latest, ${tallyOf(hasDropped)} AS tally
      FROM ${reader.from('current_spans', inWindow(window))} GROUP BY scope_name, origin, type, service)
    GROUP BY emitter ORDER BY span_count DESC, emitter LIMIT ${uint32(MAX_EMITTERS + 1)}`);
}

async function startOfLatest(reader: ProjectReader, window: Window, spans: number): Promise<string | undefined> {
  const [row] = await reader.rows<{ start_time: string }>(sql`
    SELECT start_time FROM ${reader.from('current_spans', inWindow(window))}
    ORDER BY start_time DESC LIMIT 1 OFFSET ${uint32(spans - 1)}`);
  return row?.start_time;
}

function byEmitter<Row extends { emitter: string }>(rows: readonly Row[]): (emitter: string) => Row[] {
  const groups = new Map<string, Row[]>();
  for (const row of rows) groups.get(row.emitter)?.push(row) ?? groups.set(row.emitter, [row]);
  return (emitter) => groups.get(emitter) ?? [];
}

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
const distinct = (names: readonly (string | null)[]): string[] => [...new Set(names.filter((name) => name !== null))];

function findingsOf(scope: string, evidence: readonly Evidence[]): Finding[] {
  return FINDING_CODES.flatMap((code) => {
    const parts = evidence.filter((part) => part.code === code && part.tally[0] > 0);
    if (!parts[0]) return [];
    const count = sum(parts.map(({ tally }) => tally[0]));
    const [message, remedy] = WORDING[code]({
      scope,
      count,
      names: distinct(parts.flatMap(({ names = [] }) => names)),
    });
    const [example_trace_id, example_span_id] = parts[0].tally[1];
    const affects_cost = parts.some((part) => part.affectsCost);
    return [{ code, count, message, remedy, affects_cost, example_trace_id, example_span_id }];
  });
}

function describe({ emitter, dropped, ...counts }: SpanCounts, calls: CallGroup[], evidence: Evidence[]): Emitter {
  const [scope_name, scope_version] = JSON.parse(emitter) as [string, string];
  const costs = calls.flatMap(({ cost }) => cost ?? []);
  return {
    scope_name,
    scope_version,
    ...counts,
    llm_calls: sum(calls.map((group) => group.calls)),
    // Costs are stored with twelve decimals.
    cost_usd: costs.length > 0 ? Number(sum(costs).toFixed(12)) : null,
    models: distinct(calls.map(({ model }) => model)).slice(0, MAX_NAMES),
    findings: findingsOf(scope_name, [
      ...evidence,
      { emitter, code: 'dropped_attributes', tally: dropped, affectsCost: false },
    ]),
  };
}

/** The queries run in turn, so that a request has the memory of one. None reads content. */
export async function readEmitters(
  reader: ProjectReader,
  window: Window,
  { prices, storeContent }: EmitterOptions,
): Promise<Reply<typeof listEmitters>> {
  const counts = await readSpanCounts(reader, window);
  if (counts.length === 0) return { data: [], truncated: false, sample: null };
  const isLarge = sum(counts.map((row) => row.span_count)) > SAMPLE_SPANS;
  const since = isLarge ? await startOfLatest(reader, window, SAMPLE_SPANS) : undefined;
  const sample = { since: (since && parseIsoTime(since)) || window.since, until: window.until };

  const calls = await readCallGroups(reader, window);
  const callsOf = byEmitter(calls);
  const evidenceOf = byEmitter([
    ...callEvidence(calls, prices),
    ...(await readTwins(reader, sample)),
    ...(await readUnknownSpans(reader, sample)),
    ...(await readOrphans(reader, sample)),
    ...(storeContent ? await readCallsWithoutContent(reader, sample) : []),
  ]);
  return {
    data: counts.slice(0, MAX_EMITTERS).map((row) => describe(row, callsOf(row.emitter), evidenceOf(row.emitter))),
    truncated: counts.length > MAX_EMITTERS || calls.length === MAX_ROWS,
    sample: since ? { since, span_count: SAMPLE_SPANS, codes: SAMPLED } : null,
  };
}
