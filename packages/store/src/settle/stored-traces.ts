import { type Preview, previewOf } from '@spanhouse/genai';
import { buildTree, type SpanFacts, type SpanTree } from '@spanhouse/model';
import { ContentRole, RowReader } from '@spanhouse/model/rows';
import type { Database } from '../database.ts';
import { raw, sql } from '../query/sql.ts';
import { readFacts } from '../read/facts.ts';
import { type TraceLocation, traceKeyOf } from '../read/locate.ts';
import { joinLogs } from './join-logs.ts';
import {
  choosePreview,
  isBetterSource,
  PREVIEW_ROLES,
  type PreviewRole,
  type PreviewSource,
  type Previews,
  type Side,
} from './previews.ts';
import { inSortOrder, rowsOfSpans, UNERASED } from './span-chunks.ts';
import type { StoredTrace } from './store.ts';
import { findStrayCopies, hideCopies } from './superseded.ts';

const EXCERPT_BYTES = 16_384;
const SIDES = ['input', 'output'] as const;

/** Reads traces that are not erased. On the way it hides the copies of spans that lost, and joins log records. */
export async function readStoredTraces(
  db: Database,
  traces: readonly TraceLocation[],
): Promise<Map<string, StoredTrace>> {
  if (traces.length === 0) return new Map();
  const found = Array.from(await readFacts(db, traces, UNERASED), ([key, copies]) => ({
    key,
    copies,
    tree: buildTree(copies),
  }));
  const trees = found.map(({ tree }) => tree);
  await hideCopies(
    db,
    found.flatMap(({ tree, copies }) => findStrayCopies(tree, copies)),
  );
  const logRecords = await joinLogs(db, traces, trees);
  const previews = await readPreviews(db, trees);
  return new Map(
    found.map(({ key, copies }, index) => [
      key,
      { copies, previews: previews[index] as Previews, logRecords: logRecords.get(key) ?? 0 },
    ]),
  );
}

function bestSource(tree: SpanTree, side: Side, role: PreviewRole): SpanFacts | undefined {
  let best: PreviewSource | null = null;
  let bestSpan: SpanFacts | undefined;
  for (const { span } of tree.nodes) {
    if (!(side === 'input' ? span.hasInput : span.hasOutput)) continue;
    const { spanId, startNs, endNs, type } = span;
    const source = { spanId, startNs, endNs, type, isRoot: span.parentSpanId === null };
    if (isBetterSource(side, role, source, best)) [best, bestSpan] = [source, span];
  }
  return bestSpan;
}

/** The last value with the side's role, or both ends of a long one. */
const excerpt = (side: Side): string => `
  if(length(if(log_${side} != '', log_${side}, arrayLast((v, r) -> r = ${ContentRole[side]}, contents, content_roles)) AS whole_${side}) > ${2 * EXCERPT_BYTES},
     concat(left(whole_${side}, ${EXCERPT_BYTES}), right(whole_${side}, ${EXCERPT_BYTES})), whole_${side})`;

const idOf = (span: SpanFacts): string => traceKeyOf(span) + span.spanId;

async function readPreviews(db: Database, trees: SpanTree[]): Promise<Previews[]> {
  const wanted = trees.map((tree) => SIDES.map((side) => PREVIEW_ROLES.map((role) => bestSource(tree, side, role))));
  const sources = [...new Set(wanted.flat(2))].filter((source) => source !== undefined);
  const excerpts = new Map<string, Record<Side, Buffer>>();
  for (const chunk of inSortOrder(sources)) {
    const query = sql`
      WITH arrayConcat(content_values, arrayFlatten(arrayMap(a -> mapValues(a), event_attributes))) AS contents
      SELECT concat(trace_id, project, span_id), ${raw(SIDES.map(excerpt).join())} FROM spanhouse_admin.span_rows
      WHERE ${rowsOfSpans(chunk)} AND NOT superseded ORDER BY version DESC LIMIT 1 BY project, trace_id, span_id`;
    const rows = new RowReader(await db.binary(...query.render(), UNERASED));
    while (!rows.done) excerpts.set(rows.string(), { input: rows.sized(), output: rows.sized() });
  }
  const choose = (side: Side, [lead, call]: (SpanFacts | undefined)[] = []): string | null => {
    const read = (source: SpanFacts | undefined): Preview | null => {
      const content = source && excerpts.get(idOf(source))?.[side];
      return content ? previewOf(content, side) : null;
    };
    return choosePreview(read(lead), () => read(call));
  };
  return wanted.map(([input, output]) => ({ input: choose('input', input), output: choose('output', output) }));
}
