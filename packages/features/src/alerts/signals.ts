import { CREDENTIAL_RULES } from '@spanhouse/ingest';
import { allOf, inWindow, spansWhere, sql, string, uint32 } from '@spanhouse/store/query';
import { SOURCES } from '../analytics/index.ts';
import { IS_LIVE_TRAFFIC } from '../core/live-traffic.ts';
import { agentDepth } from './agent-depth.ts';
import type { Signal } from './contract.ts';
import { ENDED_MS, isInWindows, isWatched, type Measure, positionOf, startsFor } from './windows.ts';

/** A model is new if it had no call in this time. */
const REMEMBERED_MS = 30 * 86_400_000;
const MAX_NAMES = 20;

/** What redaction leaves in place of a credential: a marker in text, or the mask as a whole value or a JSON member's. */
const CREDENTIAL_MARK = string(
  String.raw`\[REDACTED:(?:${[...new Set(CREDENTIAL_RULES.map(({ name }) => name))].join('|')})\]|^\[REDACTED\]$|":\s*\\*"\[REDACTED\]\\*"`,
);

const orphanRate: Measure = {
  whenEmpty: null,
  read(context, filters, windows) {
    const { reader } = context;
    const starts = startsFor(windows);
    const isOrphan = sql`parent_span_id IS NOT NULL AND sipHash64(trace_id, assumeNotNull(parent_span_id)) GLOBAL NOT IN (
      SELECT sipHash64(trace_id, toString(span_id)) FROM ${reader.from('spans', inWindow(starts))})`;
    return reader.rows(sql`
      SELECT position, avg(is_orphan) AS value, count() AS rows, anyIf(toString(trace_id), is_orphan) AS example
      FROM (
        SELECT ${positionOf(windows)} AS position, trace_id, ${isOrphan} AS is_orphan
        FROM ${reader.from('spans', allOf(spansWhere(context, filters, starts), isWatched(windows)))})
      GROUP BY position`);
  },
};

const newModels: Measure = {
  whenEmpty: 0,
  async read(context, filters, windows) {
    const calls = await SOURCES.llm_calls(context, { ...filters, ...startsFor(windows, REMEMBERED_MS) }, ['model']);
    const first = sql`first_ms`;
    return context.reader.rows(sql`
      SELECT ${positionOf(windows, first)} AS position, count() AS value, sum(calls) AS rows,
        arraySort(groupArray(${uint32(MAX_NAMES)})(used)) AS names
      FROM (
        SELECT grouped[1] AS used, min(${ENDED_MS}) AS first_ms, count() AS calls FROM (${calls})
        WHERE used IS NOT NULL AND ${IS_LIVE_TRAFFIC} GROUP BY used)
      WHERE ${isInWindows(windows, first)} GROUP BY position`);
  },
};

const credentials: Measure = {
  whenEmpty: 0,
  async read(context, filters, windows) {
    const texts = sql`arrayConcat(mapValues(attributes), mapValues(resource), arrayFlatten(arrayMap(e -> mapValues(e.3), events)),
      [name, ifNull(status_message, ''), ifNull(input, ''), ifNull(output, '')])`;
    const { reader } = context;
    const isCandidate = allOf(spansWhere(context, filters, startsFor(windows)), isWatched(windows));
    // Content is nearly all the bytes, so narrow columns first find how far back it must be read.
    const [earliest] = await reader.rows<{ first: string }>(sql`
      SELECT toString(toUnixTimestamp64Nano(min(start_time))) AS first FROM ${reader.from('spans', isCandidate)} HAVING count() > 0`);
    if (!earliest) return [];
    const isMarked = sql`arrayExists(text -> match(text, ${CREDENTIAL_MARK}), ${texts})`;
    const marked = allOf(inWindow({ since: BigInt(earliest.first) }), isCandidate, isMarked);
    return reader.rows(sql`
      SELECT ${positionOf(windows)} AS position, count() AS value, count() AS rows, any(toString(trace_id)) AS example
      FROM ${reader.from('spans', marked)} GROUP BY position`);
  },
};

/** How many of the filter's services sent no span. A filter that names none counts as one. */
const silence: Measure = {
  whenEmpty: 0,
  async read(context, filters, windows) {
    const heard = await context.reader.rows<{ position: number; rows: number; services: string[] }>(sql`
      SELECT ${positionOf(windows)} AS position, count() AS rows, groupUniqArray(100)(service) AS services
      FROM ${context.reader.from('spans', allOf(spansWhere(context, filters, startsFor(windows)), isWatched(windows)))}
      GROUP BY position`);
    const byPosition = new Map(heard.map((row) => [row.position, row]));
    return Array.from({ length: windows.count }, (_, position) => {
      const { rows = 0, services = [] } = byPosition.get(position) ?? {};
      const names = [...new Set(filters.service)].filter((service) => !services.includes(service));
      return { position, rows, names, value: filters.service ? names.length : Number(rows === 0) };
    });
  },
};

export const SIGNAL_MEASURES: Record<Signal, Measure> = {
  agent_depth: agentDepth,
  orphan_rate: orphanRate,
  new_models: newModels,
  credentials,
  silence,
};
