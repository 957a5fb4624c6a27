import { FAMILY_STEPS } from '@spanhouse/model';
import { quote } from './sql-text.ts';

/** SQL that does what `modelFamily` does. As a low-cardinality value, each name in a block is worked on once. */
export function modelFamilyOf(column: string): string {
  const family = FAMILY_STEPS.reduce(
    (text, [pattern, replacement]) =>
      `replaceRegexpOne(${text}, ${quote(`(?s)${pattern}`)}, ${quote(replacement.replaceAll('$', '\\'))})`,
    `lower(toLowCardinality(${column}))`,
  );
  return `CAST(${family}, 'Nullable(String)')`;
}
