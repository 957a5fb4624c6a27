import { setTimeout as sleep } from 'node:timers/promises';
import type { ClickHouseSettings } from '@clickhouse/client';
import { type Logger, SetupError } from '@spanhouse/model';
import type { Database } from '../database.ts';
import { errorType } from '../errors.ts';
import { readSharedSetting, writeSharedSetting } from '../shared-settings.ts';
import { COLD_SETTING, type ColdStorage, readColdStorage, resolveColdStorage, type WantedColdStorage } from './cold.ts';
import { concernsStoredRows, planSchema, policyStatements, type SchemaPlan } from './plan.ts';
import { DEFAULT_RETENTION, type Retention } from './retention.ts';
import { describeTopology, type Topology } from './topology.ts';

/** Before this, skip indexes could give stale rows under FINAL. */
export const OLDEST_CLICKHOUSE = [25, 8] as const;

export interface MigrateOptions {
  sqlDir: string;
  topology: Topology;
  /** Gives the retention to apply. Without it, the stored one stays. */
  retention?: (stored: Retention) => Retention;
  wantedCold?: WantedColdStorage;
  /** Without it, the stored one stays. */
  abandonAfterSeconds?: number;
  logger: Logger;
}

/** What another migrator at work, or a replica that lags, can cause. */
const PASSING_ERRORS = new Set([
  // These two when a view is replaced while it is being altered.
  'ATOMIC_RENAME_FAIL',
  'FILE_DOESNT_EXIST',
  'CANNOT_ASSIGN_ALTER',
  'DEADLOCK_AVOIDED',
  'KEEPER_EXCEPTION',
  'TABLE_ALREADY_EXISTS',
  'DATABASE_ALREADY_EXISTS',
  'TABLE_IS_DROPPED',
  'TABLE_IS_READ_ONLY',
  'UNFINISHED',
  'UNKNOWN_TABLE',
]);
const ATTEMPTS = 8;
const ABANDON_SETTING = 'abandon_after_seconds';

async function run(node: Database, sql: string, settings?: ClickHouseSettings): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      // Existing rows take a new TTL in the background.
      await node.command(sql, {}, { settings: { alter_sync: '0', ...settings } });
      return;
    } catch (error) {
      if (attempt === ATTEMPTS || !PASSING_ERRORS.has(errorType(error) ?? '')) throw error;
      await sleep(25 * 2 ** attempt * (0.5 + Math.random()));
    }
  }
}

async function checkServerVersion(node: Database): Promise<void> {
  const [{ version = '' } = {}] = await node.rows<{ version: string }>('SELECT version() AS version');
  const [year = 0, month = 0] = version.split('.').map(Number);
  if (year * 100 + month >= OLDEST_CLICKHOUSE[0] * 100 + OLDEST_CLICKHOUSE[1]) return;
  throw new SetupError(
    `${node.connection.url} runs ClickHouse ${version}. Upgrade it to ${OLDEST_CLICKHOUSE.join('.')} or later.`,
  );
}

async function tableComments(node: Database): Promise<Map<string, string>> {
  const rows = await node.rows<{ id: string; comment: string }>(
    "SELECT concat(database, '.', name) AS id, comment FROM system.tables WHERE database IN ('spanhouse', 'spanhouse_admin')",
  );
  return new Map(rows.map(({ id, comment }) => [id, comment]));
}

/** Returns the statements that the node has had, as `version/statement`. Throws if this program may not touch it. */
async function appliedSteps(node: Database, plan: SchemaPlan, topology: string): Promise<Set<string>> {
  const rows = (await tableComments(node)).has('spanhouse_admin.migrations')
    ? await node.rows<{ version: number; statement: number; topology: string }>(
        'SELECT version, statement, topology FROM spanhouse_admin.migrations ORDER BY version DESC',
      )
    : [];
  // Also after a run that failed at once: it may have lacked --clickhouse-on-cluster, and so have missed other nodes.
  if (rows.length === 0) for (const sql of plan.bootstrap) await run(node, sql);
  const newest = rows[0];
  if (newest && newest.version > plan.version) {
    throw new SetupError(
      `The database has schema version ${newest.version}, which is newer than this Spanhouse knows (${plan.version}). Upgrade Spanhouse.`,
    );
  }
  if (newest && newest.topology !== topology) {
    throw new SetupError(
      `The tables were made for ${newest.topology}, not for ${topology}. Use the same --clickhouse-cluster and --clickhouse-replicated as before.`,
    );
  }
  return new Set(rows.map(({ version, statement }) => `${version}/${statement}`));
}

export const readRetention = async (db: Database): Promise<Retention> =>
  (await readSharedSetting<Retention>(db, 'retention')) ?? DEFAULT_RETENTION;

/** It is stored once the tables have its policy, so one that ClickHouse refuses does not fail later starts. */
async function adoptColdStorage(
  nodes: readonly [Database, ...Database[]],
  { wantedCold = {}, topology, logger }: MigrateOptions,
): Promise<ColdStorage | undefined> {
  const stored = await readColdStorage(nodes[0]);
  const cold = await resolveColdStorage(nodes, wantedCold, stored, logger);
  if (!cold || JSON.stringify(cold) === JSON.stringify(stored)) return cold;
  logger.info({ from: stored, to: cold }, `a month will move to cold storage ${cold.afterDays} days after its end`);
  for (const node of nodes) for (const sql of policyStatements(topology, cold)) await run(node, sql);
  await writeSharedSetting(nodes[0], COLD_SETTING, cold);
  return cold;
}

/**
 * Brings each node's schema up to date, and returns the retention in force. It takes no lock: every statement can be
 * repeated, so a run that was killed, or that races another, leaves nothing to mend.
 */
export async function migrate(nodes: readonly [Database, ...Database[]], options: MigrateOptions): Promise<Retention> {
  const { logger } = options;
  const topology = describeTopology(options.topology);
  for (const node of nodes) await checkServerVersion(node);
  const settings = await nodes[0].rows<{ name: string }>('SELECT name FROM system.merge_tree_settings');
  const knownSettings = new Set(settings.map(({ name }) => name));
  const tables = planSchema({ ...options, knownSettings, retention: DEFAULT_RETENTION });
  const progress = await Promise.all(nodes.map((node) => appliedSteps(node, tables, topology)));
  for (const [index, node] of nodes.entries()) {
    for (const { version, statement, sql } of tables.steps) {
      if (progress[index]?.has(`${version}/${statement}`)) continue;
      if (statement === 0) logger.info({ version, node: node.connection.url }, 'migrating the schema');
      await run(node, sql);
      await node.command(
        'INSERT INTO spanhouse_admin.migrations (version, statement, topology) SELECT {version:UInt32}, {statement:UInt32}, {topology:String}',
        { version, statement, topology },
      );
    }
  }

  const cold = await adoptColdStorage(nodes, options);
  const stored = await readRetention(nodes[0]);
  const retention = options.retention?.(stored) ?? stored;
  if (JSON.stringify(retention) !== JSON.stringify(stored)) {
    logger.info({ from: stored, to: retention }, 'changing retention');
    await writeSharedSetting(nodes[0], 'retention', retention);
  }
  const storedSeconds = await readSharedSetting<number>(nodes[0], ABANDON_SETTING);
  const { abandonAfterSeconds = storedSeconds } = options;
  if (abandonAfterSeconds !== storedSeconds) await writeSharedSetting(nodes[0], ABANDON_SETTING, abandonAfterSeconds);
  const { states } = planSchema({ ...options, retention, cold, abandonAfterSeconds });
  for (const node of nodes) {
    const comments = await tableComments(node);
    for (const { table, comment, statements } of states) {
      const old = comments.get(table) ?? '';
      if (old === comment) continue;
      const settings = { materialize_ttl_after_modify: concernsStoredRows(old, comment) ? 1 : 0 } as const;
      for (const sql of statements) await run(node, sql, settings);
    }
  }
  return retention;
}
