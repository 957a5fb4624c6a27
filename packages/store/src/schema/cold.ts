import { type Logger, SetupError } from '@spanhouse/model';
import type { Database } from '../database.ts';
import { readSharedSetting } from '../shared-settings.ts';
import { quote } from './sql-text.ts';

/** When old parts move, and to which volume of which storage policy. */
export interface ColdStorage {
  policy: string;
  volume: string;
  afterDays: number;
}

/** What is left out stays as it is stored. */
export type WantedColdStorage = Partial<Pick<ColdStorage, 'policy' | 'afterDays'>>;

export const COLD_SETTING = 'cold_storage';
const DEFAULT_AFTER_DAYS = 30;

/** The bulky tables. The others stay local, so that ingestion, settling and lists do not need cold storage. */
export const COLD_TABLES: ReadonlySet<string> = new Set(['span_data', 'log_data']);

export const readColdStorage = (db: Database): Promise<ColdStorage | undefined> => readSharedSetting(db, COLD_SETTING);

/**
 * A month moves as a whole. ClickHouse merges within a month, and a merge with one cold part leaves its result there,
 * so a rule by the age of a row would draw today's rows into cold storage.
 */
export const moveTtl = ({ volume, afterDays }: ColdStorage, time: string): string =>
  `toDateTime(toStartOfMonth(${time}), 'UTC') + toIntervalMonth(1) + toIntervalDay(${afterDays}) TO VOLUME ${quote(volume)}`;

/** The start of the oldest month that stays local. */
export const localSince = ({ afterDays }: ColdStorage): string =>
  `toDateTime(toStartOfMonth(now('UTC') - toIntervalDay(${afterDays})), 'UTC')`;

/** An index that is loaded on first use would make any query need cold storage. */
export const policySetting = ({ policy }: ColdStorage): string =>
  `MODIFY SETTING storage_policy = ${quote(policy)}, primary_key_lazy_load = 0`;

async function lastVolume(node: Database, policy: string, logger: Logger): Promise<string> {
  const volumes = await node.rows<{ name: string; movesOnInsert: number }>(
    `SELECT volume_name AS name, perform_ttl_move_on_insert AS movesOnInsert FROM system.storage_policies
     WHERE policy_name = {policy:String} ORDER BY volume_priority DESC`,
    { policy },
  );
  const [last, before] = volumes;
  const named = `The storage policy "${policy}" of ${node.connection.url}`;
  if (!last) throw new SetupError(`${named} does not exist. Check --clickhouse-storage-policy.`);
  if (!before) throw new SetupError(`${named} has no second volume to move old parts to.`);
  if (last.movesOnInsert) {
    logger.warn({}, `${named} makes a late span wait for cold storage. Turn perform_ttl_move_on_insert off.`);
  }
  return last.name;
}

/** Throws unless every node has the policy. */
export async function resolveColdStorage(
  nodes: readonly Database[],
  wanted: WantedColdStorage,
  stored: ColdStorage | undefined,
  logger: Logger,
): Promise<ColdStorage | undefined> {
  const { policy = stored?.policy, afterDays = stored?.afterDays ?? DEFAULT_AFTER_DAYS } = wanted;
  if (policy === undefined) {
    if (wanted.afterDays === undefined) return undefined;
    throw new SetupError('--cold-after-days needs --cold-storage, or --clickhouse-storage-policy.');
  }
  if (stored && wanted.policy === undefined) return { ...stored, afterDays };
  const [volume = '', ...others] = new Set(await Promise.all(nodes.map((node) => lastVolume(node, policy, logger))));
  if (others.length > 0) throw new SetupError(`The storage policy "${policy}" must end in one volume on every node.`);
  return { policy, volume, afterDays };
}
