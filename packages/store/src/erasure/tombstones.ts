import type { ClickHouseSettings } from '@clickhouse/client';
import { quote } from '../schema/sql-text.ts';
import type { Topology } from '../schema/topology.ts';

/** Names one version of a score, so that a session's scores can be erased without barring its later ones. */
export const SCORE_VERSION_ID = 'toFixedString(lower(hex(sipHash128(score_id, version))), 32)';

/** What a row of a table is erased by, given the column that holds its trace id. */
export const erasableIds = (column: string): string[] =>
  column === 'target_id' ? [column, SCORE_VERSION_ID] : [column];

/** Every shard needs the whole of a subquery's result. */
export const globally = (topology: Topology): string => (topology.kind === 'cluster' ? 'GLOBAL ' : '');

const ERASED = '(SELECT project, id FROM spanhouse.erased_ids)';

export const isNotErased = (topology: Topology, id: string): string =>
  `(project, ${id}) ${globally(topology)}NOT IN ${ERASED}`;

/** While nothing has been erased, ClickHouse folds this to true and reads no ids. */
export function isVisible(topology: Topology, column: string): string {
  const checks = erasableIds(column).map((id) => isNotErased(topology, id));
  return `((SELECT count() FROM spanhouse.erased_ids) = 0 OR ${checks.join(' AND ')})`;
}

// The client's own type for a map does not escape its values.
const withErasedIds = (condition: string): ClickHouseSettings =>
  Object.fromEntries([['additional_table_filters', `{'spanhouse.erased_ids': ${quote(condition)}}`]]);

/**
 * A view loads the erased ids of every project. With these settings it loads only those that a query about one
 * project, or about some of its traces, can meet. ClickHouse binds no parameter in a setting, so they are quoted.
 */
export const erasuresOf = (project: string, traceIds?: readonly string[]): ClickHouseSettings =>
  withErasedIds(`project = ${quote(project)}${traceIds ? ` AND id IN (${traceIds.map(quote).join()})` : ''}`);

/** For a query about traces that have just been found not to be erased. */
export const NO_ERASURES = withErasedIds('0');
