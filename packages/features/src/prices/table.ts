import { OTHER_PRICE_FIELDS, type PriceOverride } from '@spanhouse/model';
import { RowWriter } from '@spanhouse/model/rows';
import { type Database, InsertTarget, LOOKUP_SETTINGS } from '@spanhouse/store';

const OVERRIDES = new InsertTarget('spanhouse_admin.price_overrides', [
  ['project', 'String'],
  ['model', 'String'],
  ['provider', 'String'],
  ['input_per_million', 'Float64'],
  ['output_per_million', 'Float64'],
  ['cache_read_per_million', 'Nullable(Float64)'],
  ['cache_write_per_million', 'Nullable(Float64)'],
  ['other_rates', 'String'],
  ['deleted', 'Bool'],
]);

/** Every project's price overrides. */
export async function readPriceOverrides(db: Database): Promise<Map<string, PriceOverride[]>> {
  const rows = await db.rows<PriceOverride & { project: string; other_rates: string }>(
    `SELECT project, model, nullIf(p.provider, '') AS provider, input_per_million, output_per_million,
       cache_read_per_million, cache_write_per_million, other_rates
     FROM spanhouse_admin.price_overrides AS p FINAL WHERE NOT deleted ORDER BY project, model, provider`,
    {},
    { settings: LOOKUP_SETTINGS },
  );
  const byProject = new Map<string, PriceOverride[]>();
  for (const { project, other_rates, ...main } of rows) {
    const override = { ...main, ...JSON.parse(other_rates || '{}') };
    byProject.getOrInsert(project, []).push(override);
  }
  return byProject;
}

/** Sets or removes prices of one project. A later write of a model and provider replaces an earlier one. */
export async function writePriceOverrides(
  db: Database,
  project: string,
  overrides: readonly PriceOverride[],
  deleted = false,
): Promise<void> {
  const out = new RowWriter();
  for (const override of overrides) {
    out.string(project);
    out.string(override.model);
    out.string(override.provider ?? '');
    for (const rate of [override.input_per_million, override.output_per_million]) {
      out.raw(new Uint8Array(Float64Array.of(rate).buffer));
    }
    out.nullableFloat64(override.cache_read_per_million);
    out.nullableFloat64(override.cache_write_per_million);
    out.string(JSON.stringify(override, OTHER_PRICE_FIELDS));
    out.bool(deleted);
  }
  if (out.pos > 0) await db.insert(OVERRIDES, [out.written()]);
}
