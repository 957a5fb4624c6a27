import type { Logger, Task } from '@spanhouse/model';
import { LOOKUP_SETTINGS } from '../database.ts';
import { isColdAway } from '../errors.ts';
import { readColdStorage } from '../schema/cold.ts';
import { eraseLatecomers } from './erase.ts';
import { INGESTED_TABLES, type PurgeTarget, purge, withReturnedRows } from './purge.ts';

const INTERVAL_MS = 3000;
/** While no erased row can have come back and no purge is under way, only one pass in this many is made. */
const IDLE_TURNS = 4;
/** On a large database a pass takes long, and the rest after it is this many times longer. */
const REST_FACTOR = 5;
const MAX_REST_MS = 600_000;
/** A row is stamped when its insert begins, and seen when that ends. A slower one waits for the next full pass. */
const INSERT_MARGIN_SECONDS = 60;
const FULL_PASS_SECONDS = 3600;

interface Counts {
  now: number;
  ids: number;
  subjects: number;
  /** Changes when anything is inserted. Not counted until something has been erased. */
  rows?: number;
}

const isNothingErased = (counts?: Counts): boolean => counts?.ids === 0 && counts.subjects === 0;

const countOf = (table: string): string => `(SELECT count() FROM ${table})`;
const ERASURE_COUNTS = `SELECT toUInt32(now()) AS now, ${countOf('spanhouse.erased_ids')} AS ids,
  ${countOf('spanhouse_admin.erased_subjects')} AS subjects`;
const ALL_COUNTS = `${ERASURE_COUNTS}, ${INGESTED_TABLES.map((table) => countOf(`spanhouse.${table}`)).join(' + ')} AS rows`;

/**
 * Removes erased rows from disk, now and whenever they come back. All it knows is what is in ClickHouse, and its first
 * pass looks at everything, so a crash loses nothing and any number of writers may run one.
 */
export class ErasureSweeper {
  private last: Counts | undefined;
  private lastFullPass = 0;
  private turns = 0;
  /** The count of writes at the last pass. Undefined if that failed. */
  private sweptWrites: number | undefined;
  /** How many erased ids each project had at the last pass. */
  private erased = new Map<string, number>();
  /** To be purged. A project stays until a purge finds nothing, since the settler may derive rows meanwhile. */
  private dirty = new Set<string>();

  constructor(
    private readonly cluster: Omit<PurgeTarget, 'signal'>,
    private readonly logger: Logger,
    /** How many writes this process has made. */
    private readonly writes: () => number,
  ) {}

  readonly task: Task = {
    name: 'purge_erased_rows',
    // While cold storage is away the time is spent waiting, not working.
    intervalMs: ({ tookMs, error }) =>
      isColdAway(error) ? INTERVAL_MS : Math.min(MAX_REST_MS, Math.max(INTERVAL_MS, REST_FACTOR * tookMs)),
    run: (signal) => this.takeTurn(signal),
  };

  private async takeTurn(signal: AbortSignal): Promise<void> {
    const writes = this.writes();
    const mayHaveReturned = writes !== this.sweptWrites && !isNothingErased(this.last);
    const isDue = this.turns++ % IDLE_TURNS === 0 || this.dirty.size > 0 || mayHaveReturned;
    if (!isDue) return;
    this.sweptWrites = undefined;
    await this.pass({ ...this.cluster, signal });
    this.sweptWrites = writes;
  }

  private async pass(target: PurgeTarget): Promise<void> {
    const { last } = this;
    const { nodes, topology, signal } = target;
    const query = isNothingErased(last) ? ERASURE_COUNTS : ALL_COUNTS;
    const counts = (await nodes[0].rows<Counts>(query, {}, { signal, settings: LOOKUP_SETTINGS }))[0] as Counts;
    const isFull = !last || counts.now - this.lastFullPass >= FULL_PASS_SECONDS;
    const hasNewRows = counts.rows !== last?.rows;
    const since = isFull ? 0 : last.now - INSERT_MARGIN_SECONDS;
    // What this erases changes the next counts.
    if (counts.subjects > 0 && (isFull || hasNewRows || counts.subjects !== last.subjects)) {
      // An erasure may have been made while cold storage was away, without the spans there.
      const mayBePartial = counts.subjects !== last?.subjects && (await readColdStorage(nodes[0]));
      await eraseLatecomers(nodes[0], topology, mayBePartial ? 0 : since, signal);
    }
    if (counts.ids > 0 && (isFull || counts.ids !== last.ids)) await this.noteErasures(target, isFull);
    if (counts.ids > 0 && hasNewRows && !isFull) {
      for (const project of await withReturnedRows(target, [...this.erased.keys()], since)) this.dirty.add(project);
    }
    if (this.dirty.size > 0) {
      this.dirty = new Set(await purge(target, [...this.dirty]));
      if (this.dirty.size > 0) this.logger.info({}, 'removed erased rows from disk');
    }
    this.last = counts;
    if (isFull) this.lastFullPass = counts.now;
  }

  private async noteErasures({ nodes, signal }: PurgeTarget, isFull: boolean): Promise<void> {
    const query = 'SELECT project, count() AS ids FROM spanhouse.erased_ids GROUP BY project';
    const rows = await nodes[0].rows<{ project: string; ids: number }>(query, {}, { signal });
    for (const { project, ids } of rows) if (isFull || this.erased.get(project) !== ids) this.dirty.add(project);
    this.erased = new Map(rows.map(({ project, ids }) => [project, ids]));
  }
}
