import { setTimeout as sleep } from 'node:timers/promises';
import type { ClickHouseConnection } from '@spanhouse/model';
import { runSql } from '../../services/engine.ts';

/** Merges are over when none has run and no part has changed for this long. */
const QUIET_MS = 2500;
const POLL_MS = 1000;

/** One system's tables in ClickHouse. */
export class Database {
  constructor(
    readonly connection: ClickHouseConnection,
    readonly name: string,
  ) {}

  run(sql: string): Promise<string> {
    return runSql(this.connection, sql);
  }

  async rows<Row>(sql: string): Promise<Row[]> {
    return JSON.parse(await this.run(`${sql} FORMAT JSON`)).data;
  }

  async number(sql: string): Promise<number> {
    return Number(await this.run(sql));
  }

  get #activeParts(): string {
    return `system.parts WHERE active AND database = '${this.name}'`;
  }

  bytesOnDisk(): Promise<number> {
    return this.number(`SELECT sum(bytes_on_disk) FROM ${this.#activeParts}`);
  }

  async tablesWithRows(): Promise<string[]> {
    const rows = await this.rows<{ table: string }>(`SELECT DISTINCT table FROM ${this.#activeParts} ORDER BY table`);
    return rows.map(({ table }) => table);
  }

  async mergeFully(): Promise<void> {
    for (const table of await this.tablesWithRows()) await this.run(`OPTIMIZE TABLE ${this.name}.${table} FINAL`);
  }

  /**
   * Waits for merges to end, those that a TTL has yet to ask for too, and gives what `read` saw as they ended, so that
   * the wait after that is not measured.
   */
  async afterMerges<T>(read: () => T): Promise<T> {
    const toRecompress = 'countIf(level = 0 AND notEmpty(recompression_ttl_info.expression))';
    const sql = `SELECT (SELECT count() FROM system.merges) + ${toRecompress}, sum(cityHash64(table, name)) FROM ${this.#activeParts}`;
    let last: { state: string; at: number; seen: T } | undefined;
    for (; ; await sleep(POLL_MS)) {
      const state = await this.run(sql);
      if (state !== last?.state || !state.startsWith('0\t')) last = { state, at: performance.now(), seen: read() };
      else if (performance.now() - last.at > QUIET_MS) return last.seen;
    }
  }
}
