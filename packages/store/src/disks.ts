import type { Logger, Task } from '@spanhouse/model';
import { Gauge, type Registry } from 'prom-client';
import type { Database } from './database.ts';
import { describeError, errorType } from './errors.ts';
import type { Topology } from './schema/topology.ts';

const INTERVAL_MS = 15_000;
const TIMEOUT_MS = 3000;
/** With less than this, an insert of ordinary size fails. */
const FULL_BYTES = 16 * 2 ** 20;

interface Disk {
  node: string;
  disk: string;
  free: number;
  total: number;
}

const NODE = "concat(hostName(), ':', tcpPort()) AS node";
/** Needs no grant, and sees only one disk of one node. */
const DEFAULT_DISK = `SELECT ${NODE}, 'default' AS disk, filesystemAvailable() AS free, filesystemCapacity() AS total`;

/** Keeps the room on ClickHouse's disks in `/metrics`, and tells when there is none left. */
export class DiskMonitor {
  private disks: Disk[] = [];
  private hasWarned = false;
  private readonly free: Gauge<'node' | 'disk'>;
  private readonly total: Gauge<'node' | 'disk'>;

  constructor(
    private readonly db: Database,
    private readonly topology: Topology,
    private readonly logger: Logger,
    registry: Registry,
  ) {
    const gauge = (name: string, help: string): Gauge<'node' | 'disk'> =>
      new Gauge({
        name: `spanhouse_clickhouse_disk_${name}`,
        help,
        labelNames: ['node', 'disk'],
        registers: [registry],
      });
    this.free = gauge('free_bytes', 'Room left on each local disk of ClickHouse');
    this.total = gauge('total_bytes', 'The size of each local disk of ClickHouse');
  }

  readonly task: Task = { name: 'watch_disks', intervalMs: INTERVAL_MS, run: () => this.refresh() };

  /** Only `default` disks count: another may be for backups, or have a next one to spill to. */
  async isFull(): Promise<boolean> {
    await this.refresh();
    const defaults = this.disks.filter(({ disk }) => disk === 'default');
    const full = defaults.filter(({ free }) => free < FULL_BYTES);
    // One full shard fails every insert, while one full replica need not.
    const isReplicated = this.topology.kind === 'cluster' && this.topology.replicated;
    return full.length > 0 && (!isReplicated || full.length === defaults.length);
  }

  /** While ClickHouse does not answer, the last figures stand. */
  private async refresh(): Promise<void> {
    this.disks = await this.read().catch(() => this.disks);
    for (const field of ['free', 'total'] as const) {
      this[field].reset();
      for (const row of this.disks) this[field].set({ node: row.node, disk: row.disk }, row[field]);
    }
  }

  private async read(): Promise<Disk[]> {
    const { db, topology } = this;
    const options = { signal: AbortSignal.timeout(TIMEOUT_MS), settings: { skip_unavailable_shards: 1 } } as const;
    const cluster = topology.kind === 'cluster' ? topology.name : '';
    const table = cluster ? 'clusterAllReplicas({cluster:String}, system.disks)' : 'system.disks';
    const query = `SELECT ${NODE}, name AS disk, free_space AS free, total_space AS total FROM ${table} WHERE NOT is_remote`;
    try {
      return await db.rows<Disk>(query, { cluster }, options);
    } catch (error) {
      if (errorType(error) !== 'ACCESS_DENIED') throw error;
      if (!this.hasWarned)
        this.logger.warn({ cause: describeError(error) }, 'only the default disk of one node is watched');
      this.hasWarned = true;
      return db.rows<Disk>(DEFAULT_DISK, {}, options);
    }
  }
}
