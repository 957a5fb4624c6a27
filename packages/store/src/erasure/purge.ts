import type { Database } from '../database.ts';
import { onCluster } from '../schema/macros.ts';
import { TELEMETRY_TABLES } from '../schema/retention.ts';
import { quote } from '../schema/sql-text.ts';
import { localTable, type Topology } from '../schema/topology.ts';
import { erasableIds, globally } from './tombstones.ts';

/** A replicated mutation must fit in one node of Keeper, which holds 1 MB. */
const IDS_PER_MUTATION = 20_000;
const MUTATION_SETTINGS = { mutations_sync: '1', max_query_size: String(2 << 20) };

export interface PurgeTarget {
  /** Each node that takes DDL; the first also takes queries. */
  nodes: readonly [Database, ...Database[]];
  topology: Topology;
  signal: AbortSignal;
}

const idsOf = (table: string): string[] => erasableIds(table === 'score_data' ? 'target_id' : 'trace_id');

/** The tables that take what is sent. The others follow from them. */
export const INGESTED_TABLES = ['span_data', 'log_data', 'score_data', 'update_data', 'attachment_data', 'file_data'];

const IN_PROJECTS = 'project IN {projects:Array(String)}';

/**
 * Those of the projects in which erased rows have been stored again, at or after `since`, in seconds. It looks the new
 * rows up among the erased ids, so it takes no longer for there being many of those.
 */
export async function withReturnedRows(target: PurgeTarget, projects: string[], since: number): Promise<string[]> {
  const { nodes, topology, signal } = target;
  const recent = INGESTED_TABLES.flatMap((table) =>
    idsOf(table).map(
      (id) =>
        `SELECT project, ${id} FROM spanhouse.${table} WHERE ${IN_PROJECTS} AND ingested_at >= toDateTime({since:UInt32})`,
    ),
  );
  const rows = await nodes[0].rows<{ project: string }>(
    `SELECT DISTINCT project FROM spanhouse.erased_ids WHERE (project, id) ${globally(topology)}IN (${recent.join(' UNION ALL ')})`,
    { projects, since },
    { signal },
  );
  return rows.map(({ project }) => project);
}

/** Rewrites the parts that hold erased rows of these projects, in every table. Gives the projects that had any. */
export async function purge({ nodes, topology, signal }: PurgeTarget, projects: string[]): Promise<string[]> {
  const takers = onCluster(topology) ? [nodes[0]] : nodes;
  const erased = `${globally(topology)}IN (SELECT project, id FROM spanhouse.erased_ids WHERE ${IN_PROJECTS})`;
  const unattached = `(project, digest) ${globally(topology)}NOT IN (
    SELECT project, digest FROM spanhouse.attachments WHERE ${IN_PROJECTS})`;
  const found = new Set<string>();
  for (const table of Object.keys(TELEMETRY_TABLES)) {
    // Traces share a file, which goes only with the last of them. Rows that a new upload writes meanwhile name its trace.
    const isFile = table === 'file_data';
    for (const id of idsOf(table)) {
      const key = isFile ? `concat(${id}, digest)` : id;
      const groups = await nodes[0].rows<{ project: string; ids: string[] }>(
        `SELECT project, groupArray(erased) AS ids FROM (
           SELECT DISTINCT project, ${key} AS erased FROM spanhouse.${table}
           WHERE ${IN_PROJECTS} AND (project, ${id}) ${erased} ${isFile ? `AND ${unattached}` : ''}
           LIMIT ${isFile ? IDS_PER_MUTATION / 2 : IDS_PER_MUTATION}
         ) GROUP BY project`,
        { projects },
        { signal },
      );
      if (groups.length === 0) continue;
      for (const { project } of groups) found.add(project);
      // A mutation is kept as text and must mean the same on every replica, so it lists the ids themselves.
      const rows = groups.map(
        ({ project, ids }) => `project = ${quote(project)} AND ${key} IN (${ids.map(quote).join()})`,
      );
      const sql = `ALTER TABLE ${localTable(topology, `spanhouse.${table}`)} ${onCluster(topology)} DELETE WHERE ${rows.join(' OR ')}`;
      await Promise.all(takers.map((node) => node.command(sql, {}, { settings: MUTATION_SETTINGS, signal })));
    }
  }
  return [...found];
}
