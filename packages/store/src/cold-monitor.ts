import type { Logger, Task } from '@spanhouse/model';
import { Gauge, type Registry } from 'prom-client';
import type { Database } from './database.ts';
import { describeError } from './errors.ts';
import { COLD_TABLES, type ColdStorage, readColdStorage } from './schema/cold.ts';
import { localTable, type Topology } from './schema/topology.ts';

const INTERVAL_MS = 15_000;
const TIMEOUT_MS = 20_000;
/** Checks in a row at which parts waited and none had moved, before the log tells. */
const STUCK_CHECKS = 40;

interface Parts {
  table: string;
  coldBytes: number;
  waitingBytes: number;
  /** Empty when no part is cold. */
  smallestCold: string;
}

const PARTS = `WITH disk_name IN (
    SELECT arrayJoin(disks) FROM system.storage_policies WHERE policy_name = {policy:String} AND volume_name = {volume:String}
  ) AS isCold
  SELECT table, sumIf(bytes_on_disk, isCold) AS coldBytes, argMinIf(name, rows, isCold) AS smallestCold,
    sumIf(bytes_on_disk, NOT isCold AND arrayExists(due -> due <= now(), move_ttl_info.max)) AS waitingBytes
  FROM system.parts WHERE active AND rows > 0 AND database = 'spanhouse' AND table IN {tables:Array(String)} GROUP BY table`;

/** Tells, in `/metrics` and the log, whether cold storage can be read and whether old parts reach it. */
export class ColdMonitor {
  private readonly down: Gauge;
  private readonly bytes: Gauge;
  private readonly waiting: Gauge;
  /** Null until it has been read, and undefined when there is none. */
  private cold: ColdStorage | undefined | null = null;
  private isDown = false;
  private coldBytes = 0;
  private stuckChecks = 0;

  constructor(
    private readonly nodes: readonly [Database, ...Database[]],
    private readonly topology: Topology,
    private readonly logger: Logger,
    registry: Registry,
  ) {
    const gauge = (name: string, help: string): Gauge =>
      new Gauge({ name: `spanhouse_cold_storage_${name}`, help, registers: [registry] });
    this.down = gauge('down', '1 while a part in cold storage cannot be read');
    this.bytes = gauge('bytes', 'The size of the parts in cold storage');
    this.waiting = gauge('waiting_bytes', 'The size of the parts that are due in cold storage and still local');
  }

  readonly task: Task = { name: 'watch_cold_storage', intervalMs: INTERVAL_MS, run: (signal) => this.refresh(signal) };

  private async refresh(signal: AbortSignal): Promise<void> {
    if (this.cold === null) this.cold = await readColdStorage(this.nodes[0]);
    const { cold } = this;
    if (!cold) return;
    try {
      const parts = (await Promise.all(this.nodes.map((node) => this.check(node, cold)))).flat();
      const sum = (field: 'coldBytes' | 'waitingBytes'): number => parts.reduce((all, row) => all + row[field], 0);
      this.bytes.set(sum('coldBytes'));
      this.waiting.set(sum('waitingBytes'));
      this.noteProgress(sum('coldBytes'), sum('waitingBytes'));
      if (this.isDown) this.logger.info({}, 'cold storage is back');
      this.isDown = false;
    } catch (error) {
      if (signal.aborted) return;
      if (!this.isDown) this.logger.error({ cause: describeError(error) }, 'cold storage cannot be read');
      this.isDown = true;
    }
    this.down.set(Number(this.isDown));
  }

  private noteProgress(coldBytes: number, waitingBytes: number): void {
    this.stuckChecks = waitingBytes > 0 && coldBytes === this.coldBytes ? this.stuckChecks + 1 : 0;
    this.coldBytes = coldBytes;
    if (this.stuckChecks !== STUCK_CHECKS) return;
    this.logger.warn(
      { waitingBytes },
      'old parts are not reaching cold storage; is it full, or does it refuse writes?',
    );
  }

  /** ClickHouse knows nothing of a disk's health until it reads from it. */
  private async check(node: Database, { policy, volume }: ColdStorage): Promise<Parts[]> {
    const options = { signal: AbortSignal.timeout(TIMEOUT_MS) };
    const tables = [...COLD_TABLES].map((table) => localTable(this.topology, table));
    const parts = await node.rows<Parts>(PARTS, { policy, volume, tables }, options);
    const sample = parts.find(({ smallestCold }) => smallestCold);
    if (sample) {
      const query = 'SELECT writer FROM spanhouse.{table:Identifier} WHERE _part = {part:String} LIMIT 1';
      await node.rows(query, { table: sample.table, part: sample.smallestCold }, options);
    }
    return parts;
  }
}
