import type { Topology } from '@spanhouse/store';
import type { CappedReader } from '@spanhouse/store/query';
import { sql, string } from '@spanhouse/store/query';
import type { Stats } from './contract.ts';

/** Over every project, which is why it needs an operator's key. */
export async function readStats(reader: CappedReader, topology: Topology): Promise<Stats> {
  const parts =
    topology.kind === 'cluster' ? sql`clusterAllReplicas(${string(topology.name)}, system.parts)` : sql`system.parts`;
  const results = await Promise.all([
    reader.rows(sql`
      SELECT count() AS span_count, minOrNull(start_time) AS oldest_time, maxOrNull(start_time) AS newest_time
      FROM spanhouse.spans`),
    reader.rows(sql`SELECT count() AS trace_count FROM spanhouse.traces`),
    reader.rows(sql`
      SELECT sum(bytes_on_disk) AS bytes_on_disk FROM ${parts} WHERE active AND database IN ('spanhouse', 'spanhouse_admin')`),
  ]);
  return Object.assign({}, ...results.flat());
}

/** The projects that have traces. */
export async function readProjects(reader: CappedReader): Promise<string[]> {
  const rows = await reader.rows<{ project: string }>(
    sql`SELECT DISTINCT project FROM spanhouse.traces ORDER BY project`,
  );
  return rows.map((row) => row.project);
}
