import type { Parsed } from '@spanhouse/model/api';
import type { ProjectReader } from '@spanhouse/store/query';
import { allOf, inWindow, joined, raw, type Sql, sql, string, uint32 } from '@spanhouse/store/query';
import { FACETS, type Facet, type FacetValue, type getFacets } from './contract.ts';

type Query = Parsed<typeof getFacets, 'query'>;
type Source = 'traces' | 'spans' | 'scores';

const TRACE_LISTS: Partial<Record<Facet, string>> = {
  model: 'models',
  model_family: 'model_families',
  provider: 'providers',
  tool_name: 'tools',
  agent_name: 'agents',
  prompt_name: 'prompts',
};
const ONLY_ON_SPANS: readonly Facet[] = ['type', 'prompt_version', 'attribute'];

function sourceOf(field: Facet, { of }: Query): Source {
  if (field === 'score') return 'scores';
  return ONLY_ON_SPANS.includes(field) ? 'spans' : of;
}

/** A row's values of a field, as an array. */
function valuesOf(field: Facet, source: Source): string {
  if (field === 'tags') return 'arrayDistinct(tags)';
  if (field === 'attribute') return 'arrayDistinct(arrayConcat(attribute_keys, mapKeys(resource)))';
  return (source === 'traces' && TRACE_LISTS[field]) || `[toString(${field === 'score' ? 'name' : field})]`;
}

function facetQuery(reader: ProjectReader, query: Query, source: Source, fields: Facet[]): Sql {
  const pairs = fields.map((field) =>
    raw(`arrayMap(v -> ('${field}', v), CAST(${valuesOf(field, source)}, 'Array(Nullable(String))'))`),
  );
  const isInWindow = inWindow(query, source === 'scores' ? sql`created_at` : undefined);
  const count = source === 'spans' && query.of === 'traces' ? sql`uniqExact(trace_id)` : sql`count()`;
  return sql`
    SELECT pair.1 AS field, pair.2 AS found, ${count} AS count
    FROM (SELECT trace_id, arrayJoin(arrayConcat(${joined(pairs)})) AS pair FROM ${reader.from(source, isInWindow)})
    WHERE ${allOf(
      sql`found IS NOT NULL`,
      !!query.contains && sql`positionCaseInsensitiveUTF8(found, ${string(query.contains)}) > 0`,
    )}
    GROUP BY field, found ORDER BY count DESC, found LIMIT ${uint32(query.limit)} BY field`;
}

export async function readFacets(reader: ProjectReader, query: Query): Promise<Partial<Record<Facet, FacetValue[]>>> {
  const isCheap = (field: Facet): boolean =>
    field !== 'attribute' && (query.of === 'spans' || !ONLY_ON_SPANS.includes(field));
  const fields = [...new Set(query.field ?? FACETS.filter(isCheap))];
  const sources = new Set(fields.map((field) => sourceOf(field, query)));
  const results = await Promise.all(
    Array.from(sources, (source) =>
      reader.rows<{ field: Facet; found: string; count: number }>(
        facetQuery(
          reader,
          query,
          source,
          fields.filter((field) => sourceOf(field, query) === source),
        ),
      ),
    ),
  );
  const rows = results.flat();
  return Object.fromEntries(
    fields.map((field) => [
      field,
      rows.filter((row) => row.field === field).map(({ found, count }) => ({ value: found, count })),
    ]),
  );
}
