import type { SpanFacts, SpanTree } from '@spanhouse/model';
import { SPAN_FACT_COLUMNS, SUPERSEDED_REVISION } from '@spanhouse/model/rows';
import type { Database } from '../database.ts';
import { raw, sql, strings } from '../query/sql.ts';
import { bucketOf, inSortOrder, rowsOfSpans, UNERASED } from './span-chunks.ts';

const MARKER_COLUMNS = SPAN_FACT_COLUMNS.map(([name]) => name);
const MARKER_VALUES: Record<string, string> = { version: `bitOr(version, ${SUPERSEDED_REVISION})`, superseded: 'true' };

/** Copies of a span that lost to one in another bucket of the sort key, where ClickHouse cannot replace them. */
export function findStrayCopies(tree: SpanTree, copies: readonly SpanFacts[]): SpanFacts[] {
  if (copies.length === tree.nodes.length) return [];
  const winners = new Map(tree.nodes.map(({ span }) => [span.spanId, bucketOf(span)]));
  const hiddenUpTo = new Map<string, bigint>();
  const placeOf = (copy: SpanFacts): string => copy.spanId + bucketOf(copy);
  for (const copy of copies) {
    if (copy.superseded && copy.version > (hiddenUpTo.get(placeOf(copy)) ?? 0n))
      hiddenUpTo.set(placeOf(copy), copy.version);
  }
  return copies.filter(
    (copy) => winners.get(copy.spanId) !== bucketOf(copy) && copy.version > (hiddenUpTo.get(placeOf(copy)) ?? 0n),
  );
}

/** Replaces each with a marker that has its facts and the top revision, which the views leave out. */
export async function hideCopies(db: Database, strays: readonly SpanFacts[]): Promise<void> {
  const marker = MARKER_COLUMNS.map((name) => MARKER_VALUES[name] ?? name).join(', ');
  const copyId = sql`concat(trace_id, span_id, toString(version), toString(toUnixTimestamp64Nano(start_time)))`;
  for (const chunk of inSortOrder(strays)) {
    const ids = chunk.map((copy) => copy.traceId + copy.spanId + copy.version + copy.startNs);
    const query = sql`
      INSERT INTO spanhouse.span_data (${raw(MARKER_COLUMNS.join(', '))})
      SELECT ${raw(marker)} FROM spanhouse_admin.span_rows WHERE ${rowsOfSpans(chunk)} AND ${copyId} IN ${strings(ids)}`;
    await db.command(...query.render(), UNERASED);
  }
}
