// Compares ways to store what a coding agent repeats, on the content alone: tsx test/bench/layouts/content.ts [sessions]
import { createHash } from 'node:crypto';
import { RowWriter } from '@spanhouse/model/rows';
import { runSql, startTestEngine } from '../../services/engine.ts';
import { cpuSeconds } from '../harness/processes.ts';
import { formatTable, judge } from '../harness/report.ts';
import { timeMs } from '../harness/statistics.ts';
import { codingSessions } from '../workloads/coding.ts';

const SESSIONS = Number(process.argv[2] ?? 50);
const INSERT_BYTES = 24 << 20;
const QUERY_MEMORY_BYTES = 2 ** 30;
const SORTED =
  'ORDER BY (intDiv(start, 300), trace_id, span_id) SETTINGS index_granularity_bytes = 4194304, min_bytes_for_wide_part = 0';

const engine = await startTestEngine();
const sql = (query: string): Promise<string> => runSql(engine.admin, query);
const cpu = (): number => cpuSeconds({ engine: engine.pid()! }).engine!;

async function insert(table: string, rows: RowWriter): Promise<void> {
  const { url, username, password } = engine.admin;
  const response = await fetch(`${url}/?query=INSERT INTO ${table} FORMAT RowBinary`, {
    method: 'POST',
    body: rows.written(),
    headers: { 'x-clickhouse-user': username, 'x-clickhouse-key': password },
  });
  if (!response.ok) throw new Error(await response.text());
  rows.pos = 0;
}

/** With `keep`, a row has the hashes of its messages, and `keep` is told each message. */
async function fill(table: string, keep?: (hash: Buffer, message: string) => void): Promise<void> {
  const rows = new RowWriter();
  for (const { traceId, spanId, startMs, attributes } of codingSessions(SESSIONS, 1, () => {})) {
    const text = Object.values(attributes).join('\n');
    rows.uint32(Math.floor(startMs / 1000));
    rows.string(traceId);
    rows.string(spanId);
    if (keep) {
      const messages = text.split(/(?=\n|,\{"role":)/);
      rows.varint(messages.length);
      for (const message of messages) {
        const hash = createHash('md5').update(message).digest();
        keep(hash, message);
        rows.raw(hash);
      }
    } else rows.string(text);
    if (rows.pos > INSERT_BYTES) await insert(table, rows);
  }
  await insert(table, rows);
}

const blocks = (codec: string, bytes: number) => async (): Promise<string[]> => {
  const settings = `SETTINGS (min_compress_block_size = ${bytes}, max_compress_block_size = ${bytes})`;
  await sql(`CREATE TABLE bench.spans (start UInt32, trace_id String, span_id String, text String CODEC(${codec}) ${settings})
    ENGINE = MergeTree ${SORTED}`);
  await fill('bench.spans');
  return ['spans'];
};

async function eachMessageOnce(): Promise<string[]> {
  const { username, password } = engine.admin;
  for (const statement of [
    `CREATE TABLE bench.refs (start UInt32, trace_id String, span_id String, hashes Array(UInt128) CODEC(ZSTD(3))) ENGINE = MergeTree ${SORTED}`,
    'CREATE TABLE bench.texts (hash UInt128, text String CODEC(ZSTD(3))) ENGINE = MergeTree ORDER BY hash SETTINGS index_granularity = 32',
    `CREATE DICTIONARY bench.text_of (hash UInt128, text String) PRIMARY KEY hash LAYOUT(COMPLEX_KEY_DIRECT())
     SOURCE(CLICKHOUSE(DB 'bench' TABLE 'texts' USER '${username}' PASSWORD '${password}')) SETTINGS(max_query_size = 1000000000)`,
    `CREATE VIEW bench.spans AS SELECT start, trace_id, span_id,
       arrayStringConcat(arrayMap(hash -> dictGet('bench.text_of', 'text', hash), hashes)) AS text FROM bench.refs`,
  ]) {
    await sql(statement);
  }
  const [seen, texts] = [new Set<string>(), new RowWriter()];
  await fill('bench.refs', (hash, message) => {
    if (seen.size === seen.add(hash.toString('latin1')).size) return;
    texts.raw(hash);
    texts.string(message);
  });
  await insert('bench.texts', texts);
  return ['refs', 'texts'];
}

const LAYOUTS = {
  'ZSTD(1), 1 MiB': blocks('ZSTD(1)', 1 << 20),
  'ZSTD(3, 23), 8 MiB': blocks('ZSTD(3, 23)', 8 << 20),
  'ZSTD(3, 25), 32 MiB': blocks('ZSTD(3, 25)', 32 << 20),
  'each message once': eachMessageOnce,
};

try {
  for (const [name, build] of Object.entries(LAYOUTS)) {
    await sql('CREATE DATABASE bench');
    const before = cpu();
    for (const table of await build()) await sql(`OPTIMIZE TABLE bench.${table} FINAL`);
    const seconds = cpu() - before;
    const bytes = await sql("SELECT sum(bytes_on_disk) FROM system.parts WHERE active AND database = 'bench'");
    const keys = await sql('SELECT intDiv(start, 300), trace_id, span_id FROM bench.spans ORDER BY span_id LIMIT 21');
    const opening: number[] = [];
    for (const [bucket, traceId, spanId] of keys.split('\n').map((line) => line.split('\t'))) {
      const where = `intDiv(start, 300) = ${bucket} AND trace_id = '${traceId}' AND span_id = '${spanId}'`;
      opening.push(await timeMs(() => sql(`SELECT text FROM bench.spans WHERE ${where}`)));
    }
    const search = `SELECT countIf(text LIKE '%no such text%') FROM bench.spans SETTINGS max_memory_usage = ${QUERY_MEMORY_BYTES}`;
    const searching = await timeMs(() => sql(search)).catch(
      (error) => /\(\w+\) \(version/.exec(error.message)?.[0].split(' ')[0],
    );
    const figures = [
      { measure: `${name}: disk`, unit: 'MB', samples: [Number(bytes) / 1e6] },
      { measure: 'ClickHouse, inserting and merging', unit: 'CPU-s', samples: [seconds] },
      { measure: 'one span', unit: 'ms', samples: opening },
    ];
    console.log(`${formatTable(figures.map(judge))}\nA search of it all, in 1 GiB: ${searching}\n`);
    await sql('DROP DATABASE bench SYNC');
  }
} finally {
  await engine.stop();
}
