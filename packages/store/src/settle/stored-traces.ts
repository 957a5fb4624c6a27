import { previewOf } from '@spanhouse/genai';
import { buildTree, type SpanFacts, type SpanTree } from '@spanhouse/model';
import { ContentRole, RowReader, SPAN_ID_LENGTH } from '@spanhouse/model/rows';
import type { Database } from '../database.ts';
import { raw, sql } from '../query/sql.ts';
import { readFacts } from '../read/facts.ts';
import { type TraceLocation, traceKeyOf } from '../read/locate.ts';
import { joinLogs } from './join-logs.ts';
import { isBetterSource, type PreviewSource, type Previews, type Side } from './previews.ts';
import { rowsOfSpans, UNERASED } from './span-chunks.ts';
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

function bestSource(tree: SpanTree, side: Side): SpanFacts | undefined {
  let best: PreviewSource | null = null;
  let bestSpan: SpanFacts | undefined;
  for (const { span } of tree.nodes) {
    if (!(side === 'input' ? span.hasInput : span.hasOutput)) continue;
    const { spanId, startNs, endNs, type } = span;
    const source = { spanId, startNs, endNs, type, isRoot: span.parentSpanId === null };
    if (isBetterSource(side, source, best)) [best, bestSpan] = [source, span];
  }
  return bestSpan;
}

/** The last value with the side's role, or both ends of a long one. */
const excerpt = (side: Side): string => `
  if(length(if(log_${side} != '', log_${side}, arrayLast((v, r) -> r = ${ContentRole[side]}, contents, content_roles)) AS whole_${side}) > ${2 * EXCERPT_BYTES},
     concat(left(whole_${side}, ${EXCERPT_BYTES}), right(whole_${side}, ${EXCERPT_BYTES})), whole_${side})`;

async function readPreviews(db: Database, trees: SpanTree[]): Promise<Previews[]> {
  const wanted = trees.map((tree) => ({
    key: traceKeyOf(tree.root.span),
    input: bestSource(tree, 'input'),
    output: bestSource(tree, 'output'),
    previews: { input: null, output: null } as Previews,
  }));
  const sources = wanted.flatMap(({ input, output }) => [input ?? [], output ?? []].flat());
  if (sources.length > 0) {
    const query = sql`
      WITH arrayConcat(content_values, arrayFlatten(arrayMap(a -> mapValues(a), event_attributes))) AS contents
      SELECT concat(trace_id, project), span_id, ${raw(SIDES.map(excerpt).join())} FROM spanhouse_admin.span_rows
      WHERE ${rowsOfSpans(sources)} AND NOT superseded ORDER BY version DESC LIMIT 1 BY project, trace_id, span_id`;
    const rows = new RowReader(await db.binary(...query.render(), UNERASED));
    const byTrace = new Map(wanted.map((entry) => [entry.key, entry]));
    while (!rows.done) {
      const entry = byTrace.get(rows.string());
      const spanId = rows.ascii(SPAN_ID_LENGTH);
      for (const side of SIDES) {
        const content = rows.sized();
        if (entry?.[side]?.spanId === spanId) entry.previews[side] = previewOf(content, side);
      }
    }
  }
  return wanted.map(({ previews }) => previews);
}
