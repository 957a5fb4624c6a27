import { FactOffset, FRAME_BYTES, RowReader } from '@spanhouse/model/rows';
import { CHECKSUM_MODULUS, traceKeyOf } from '../src/read/locate.ts';
import { expiryMs } from '../src/schema/retention.ts';
import { LONG_HISTORY_ROWS } from '../src/settle/history.ts';
import { readBack } from '../src/settle/read-back.ts';
import { copyFacts, parseFacts } from '../src/settle/remembered-facts.ts';
import { groupRows } from '../src/settle/row-groups.ts';
import type { SettleStore } from '../src/settle/store.ts';
import { CALL_COLUMNS, TRACE_COLUMNS } from '../src/settle/summary-rows.ts';

const HOUR = 3_600_000;
const msOf = (nanos: bigint) => Number(nanos / 1_000_000n);
const bucketOf = (facts) => Math.floor(msOf(facts.startNs) / 300_000) * 300;
export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

function readValue(rows: RowReader, type: string) {
  const [, wrapper, inner = ''] = /^(\w+)(?:\((.*)\))?$/.exec(type)!;
  const bytes = (count: number) => Buffer.from(Array.from({ length: count }, () => rows.uint8()));
  const whole = (count: number) => BigInt(`0x${bytes(count).reverse().toString('hex')}`);
  if (wrapper === 'LowCardinality') return readValue(rows, inner);
  if (wrapper === 'Nullable') return rows.uint8() ? null : readValue(rows, inner);
  if (wrapper === 'Array') return Array.from({ length: rows.varint() }, () => readValue(rows, inner));
  if (wrapper === 'DateTime') return whole(4);
  if (wrapper === 'String') return rows.string();
  if (wrapper === 'FixedString') return bytes(Number(inner)).toString();
  if (wrapper === 'Decimal') return whole(Number.parseInt(inner, 10) > 18 ? 16 : 8);
  return whole(Number(/\d+/.exec(wrapper!)?.[0] ?? 8) / 8);
}

function parse(bytes: Buffer, columns) {
  const reader = new RowReader(bytes);
  const rows: any[] = [];
  while (!reader.done) {
    const row: any = { at: performance.now(), withoutVersion: '' };
    for (const [name, type] of columns) {
      const from = reader.pos;
      row[name] = readValue(reader, type);
      if (name !== 'version') row.withoutVersion += bytes.toString('latin1', from, reader.pos);
    }
    rows.push({ ...row, key: row.trace_id + row.project, hour: Math.floor(msOf(row.start_time) / HOUR) * HOUR });
  }
  return rows;
}

/** As a ReplacingMergeTree under FINAL. */
function newest<Row>(rows: Row[], keyOf: (row: Row) => string, versionOf: (row: Row) => bigint | number): Row[] {
  const best = new Map<string, Row>();
  for (const row of rows) {
    const other = best.get(keyOf(row));
    if (!other || versionOf(row) >= versionOf(other)) best.set(keyOf(row), row);
  }
  return [...best.values()];
}
const final = (rows: any[]) =>
  newest(
    rows,
    (row) => row.key + row.hour + row.span_id,
    (row) => row.version,
  );

/** ClickHouse's tables in memory, with a hook for whatever can go wrong on the way to them. */
export class FakeStore {
  retention = { days: 0, projects: {} };
  spans: { facts: any; key: string; writer: number; at: number; ingestedAt: number }[] = [];
  traceRows: any[] = [];
  callRows: any[] = [];
  marks: any[] = [];
  setAsideRows: any[] = [];
  isDown = false;
  isComplete = true;
  hasLongHistory = false;
  /** How far behind the next read is, in milliseconds. */
  lag = (_call: string) => 0;
  /** Runs before each call, with the ids of the traces that it concerns. It may wait or throw. */
  before = (_call: string, _traceIds: string[]): unknown => undefined;
  /** Runs after each write has landed. */
  after = (_call: string): unknown => undefined;

  insert(batches) {
    for (const group of groupRows(batches)) {
      const writer = group.sources[0]!.view.getUint32(group.starts[0]! + FRAME_BYTES.spans + FactOffset.writer, true);
      for (const facts of parseFacts(copyFacts(group)!)!) {
        this.spans.push({ facts, key: traceKeyOf(facts), writer, at: performance.now(), ingestedAt: Date.now() });
      }
    }
  }

  isLive = (startNs: bigint) => msOf(startNs) >= expiryMs(this.retention, '');

  /** What the TTL does, whenever parts merge. */
  removeExpired() {
    const expiry = expiryMs(this.retention, '');
    this.spans = this.spans.filter(({ facts }) => this.isLive(facts.startNs));
    this.traceRows = final(this.traceRows).filter((row) => row.hour + HOUR >= expiry);
    this.callRows = final(this.callRows).filter((row) => row.hour + HOUR >= expiry);
  }

  /** The views `traces` and `llm_calls`. */
  traces = () => final(this.traceRows).filter((row) => row.live && this.isLive(row.start_time));
  calls = () => final(this.callRows).filter((row) => row.live && this.isLive(row.start_time));
  openMarks = () =>
    newest(
      this.marks,
      (mark) => mark.writer,
      (mark) => mark.sequence,
    ).filter((mark) => mark.open);
  setAside = () => newest(this.setAsideRows, traceKeyOf, (row) => row.sequence).filter((row) => row.open);

  /** One writer's connection. After `kill`, nothing that it asks is done or answered. */
  connect() {
    let isDead = false;
    const gate = async (call: string, traceIds: string[] = []) => {
      if (!isDead) await this.before(call, traceIds);
      if (isDead) await new Promise(() => {});
      if (this.isDown) throw new Error('connection refused');
    };
    const read = async (call: string, rows: () => any[], traces) => {
      await gate(
        call,
        traces.map((trace) => trace.traceId),
      );
      const asOf = performance.now() - this.lag(call);
      const places = new Map<string, number[]>(traces.map((trace) => [traceKeyOf(trace), trace.buckets]));
      const isLocated = (row) =>
        places
          .get(row.key)
          ?.some((bucket) =>
            row.facts ? bucket === bucketOf(row.facts) : bucket - (bucket % 3600) === row.hour / 1000,
          );
      return rows().filter((row) => row.at <= asOf && isLocated(row));
    };
    const write = async (call: string, traceIds: string[], apply: () => void) => {
      await gate(call, traceIds);
      apply();
      await this.after(call);
    };
    const store: SettleStore = {
      locate: async (ids, since = 0) => {
        await gate('locate', [...ids]);
        const [asOf, wanted, found] = [performance.now() - this.lag('locate'), new Set(ids), new Map()];
        for (const { facts, key, at } of this.spans) {
          if (at > asOf || !wanted.has(facts.traceId) || bucketOf(facts) < since) continue;
          const { project, traceId } = facts;
          const entry = found.get(key) ?? { project, traceId, buckets: [], spanRows: 0, checksum: 0, genAiLogRows: 0 };
          if (!entry.buckets.includes(bucketOf(facts))) entry.buckets.push(bucketOf(facts));
          entry.spanRows++;
          entry.checksum = (entry.checksum + Number((facts.version >> 12n) & 0xffffn)) % CHECKSUM_MODULUS;
          found.set(key, entry);
        }
        return found.values();
      },
      withOlderRows: async (ids, before) => {
        await gate('withOlderRows', [...ids]);
        const older = this.spans.filter(({ facts }) => ids.includes(facts.traceId) && bucketOf(facts) < before);
        return older.map(({ facts: { project, traceId } }) => ({ project, traceId }));
      },
      indexRows: async () => (this.hasLongHistory ? LONG_HISTORY_ROWS : 0),
      retention: () => gate('retention').then(() => this.retention),
      erased: () => gate('erased').then(() => new Set()),
      totals: async (traces) => {
        const found = new Map();
        for (const row of await read('totals', () => this.traceRows, traces)) {
          const { version = 0n, earliestMs = Number.POSITIVE_INFINITY } = found.get(row.key) ?? {};
          const start = msOf(row.start_time) - (row.live ? 0 : msOf(row.duration_ns) + 1);
          found.set(row.key, {
            version: row.version - version > 0n ? row.version : version,
            earliestMs: Math.min(earliestMs, start),
          });
        }
        return found;
      },
      traces: async (traces) => {
        const found = new Map();
        for (const { key, facts } of await read('traces', () => this.spans, traces)) {
          if (!this.isLive(facts.startNs)) continue;
          if (!found.has(key)) found.set(key, { copies: [], previews: { input: null, output: null }, logRecords: 0 });
          found.get(key).copies.push({ ...facts });
        }
        return found;
      },
      callRows: async (traces) =>
        new Set(final(await read('callRows', () => this.callRows, traces)).map((row) => row.withoutVersion)),
      write: async (rows) => {
        const [calls, traces] = [
          parse(rows.calls.written(), CALL_COLUMNS),
          parse(rows.traces.written(), TRACE_COLUMNS),
        ];
        const append = (table: any[], added: any[]) => () => {
          for (const row of added) table.push({ ...row, at: performance.now() });
        };
        const ids = traces.map((row) => row.trace_id);
        if (calls.length > 0) await write('write', ids, () => append(this.callRows, calls)());
        if (traces.length > 0) await write('write', ids, () => append(this.traceRows, traces)());
      },
      readBackLarge: async (trace) => {
        await gate('readBackLarge', [trace.location.traceId]);
        return (await readBack(store, [trace]))[0]!;
      },
      isComplete: async () => this.isComplete,
      isOutage: async () => this.isDown,
      writeMark: (mark) =>
        write('writeMark', [], () =>
          this.marks.push({ ...mark, at: Date.now(), from: Date.now() / 1000 - mark.ageSeconds }),
        ),
      openMarks: () =>
        gate('openMarks').then(() =>
          this.openMarks().map((mark) => ({ ...mark, silence: (Date.now() - mark.at) / 1000 })),
        ),
      recover: async ({ writer, from }) => {
        await gate('recover');
        const asOf = performance.now() - this.lag('recover');
        return this.spans
          .filter((row) => row.writer === writer && row.ingestedAt >= from * 1000 && row.at <= asOf)
          .flatMap(({ facts }) =>
            this.isLive(facts.startNs) ? { project: facts.project, traceId: facts.traceId } : [],
          );
      },
      writeSetAside: (entries) => write('writeSetAside', [], () => this.setAsideRows.push(...entries)),
      readSetAside: async (limit) => {
        await gate('readSetAside');
        const open = this.setAside().sort((a, b) => a.retryAt - b.retryAt);
        return { total: open.length, next: open.slice(0, limit) };
      },
    };
    return {
      store,
      insert: (batches) => write('insert', [], () => this.insert(batches)).then(() => []),
      kill: () => {
        isDead = true;
      },
    };
  }
}
