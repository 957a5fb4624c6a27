// Keeps what this version stores, for every later one to be tested against: npm run build && tsx test/formats/record.ts NAME
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Converter, DEFAULT_REDACTION, ProjectPipeline } from '@spanhouse/ingest';
import { encodeTraceRequest, type Signal, toKeyValues } from '@spanhouse/otlp';
import { SqlitePool } from '@spanhouse/state';
import { Database, Writer } from '@spanhouse/store';
import { Registry } from 'prom-client';
import { sqlitePathOf } from '../../packages/cli/src/paths.ts';
import { attachmentIdOf, sha256Of, toAttachmentRows } from '../../packages/ingest/src/attachments.ts';
import { toUpdateRows } from '../../packages/ingest/src/updates.ts';
import { encodeRecord } from '../../packages/kafka/src/record.ts';
import { startTestCluster } from '../services/cluster.ts';
import { runSql, silentLogger } from '../services/engine.ts';
import { DEFAULT_LIMITS } from '../services/pipeline.ts';
import { runCli, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, span, spanId, traceRequest } from '../services/spans.ts';
import { until } from '../services/wait.ts';
import { FORMATS_DIR, snapshot } from './snapshot.ts';
import { fillState, STATE_CONFIG, stateSnapshot } from './state.ts';

const folder = join(FORMATS_DIR, process.argv[2] ?? '');
if (existsSync(folder) || !process.argv[2]) throw new Error('Give the name of a new folder, such as the version.');

const [KEPT, ERASED] = ['f0'.repeat(16), 'e0'.repeat(16)];
const everyType = {
  text: 'é😀',
  long: 9007199254740993n,
  half: 0.5,
  yes: true,
  bytes: Uint8Array.of(0, 255),
  none: null,
  nested: { list: [1n, Number.NaN] },
};
const evaluation = toKeyValues({ 'gen_ai.evaluation.name': 'fit', 'gen_ai.evaluation.score.value': 0.5 });
const typed = traceRequest([
  span(KEPT, {
    attributes: chat(10, 2, everyType),
    status: { code: 2, message: 'failed' },
    events: [{ name: 'gen_ai.evaluation.result', timeUnixNano: nanos(BASE_MS), attributes: evaluation }],
    links: [{ traceId: ERASED, spanId: spanId(1), attributes: toKeyValues({ n: 1 }) }],
  }),
]);
const bodies: [Signal, Buffer][] = [['traces', encodeTraceRequest(typed)]];
for (const capture of ['otel-openai', 'dual-openinference-traceloop-openai']) {
  const from = join(FORMATS_DIR, '../captures', capture);
  for (const name of readdirSync(from).filter((file) => file.endsWith('.pb')))
    bodies.push([name.split('.')[1] as Signal, readFileSync(join(from, name))]);
}

const policy = {
  project: 'default',
  retentionDays: 0,
  mappings: {},
  priceOverrides: [],
  redaction: DEFAULT_REDACTION,
  storeContent: true,
  sampleRate: 1,
};
const renamed = { traceId: KEPT, spanId: spanId(1), name: 'renamed', startTimeUnixNano: nanos(BASE_MS) };
const update = {
  ...renamed,
  sequence: 1,
  request: JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans: [renamed] }] }] }),
  named: ['name'] as const,
  removed: { attributes: [], resource: [] },
  end: null,
};
const file = { traceId: KEPT, spanId: spanId(1), contentType: 'audio/wav', name: 'é.wav', data: Buffer.of(0, 255, 1) };
// Made once, since they hold ids and times that must be the same in ClickHouse and in Kafka.
const otherBatches = [
  ...toUpdateRows(update, new ProjectPipeline(policy), DEFAULT_LIMITS),
  ...toAttachmentRows('default', attachmentIdOf(sha256Of(file.data)), file),
];

const write = (path: string, content: string | Buffer) => {
  mkdirSync(join(folder, path, '..'), { recursive: true });
  writeFileSync(join(folder, path), content);
};

const cluster = await startTestCluster(1);
const server = await startSpanhouse({ args: [...cluster.args, '--retention-days', '0'] });
try {
  for (const [signal, body] of bodies) await server.post(`/v1/${signal}`, body);
  const db = new Database(cluster.engine().admin);
  const writer = new Writer(db, silentLogger, new Registry());
  await writer.write(otherBatches);
  await writer.close();
  await db.close();
  await until(
    'the update to be applied',
    async () => (await server.sql("SELECT 1 FROM traces WHERE name = 'renamed'")).length,
  );
  await server.send(traceRequest([span(ERASED)]));
  await server.api(`/traces/${ERASED}`, undefined, 'DELETE');
  const price = { model: 'home-made', input_per_million: 1, output_per_million: 2 };
  await server.api('/pricing', price, 'PUT');
  await runCli(['keys', 'create', '--project', 'default', '--scope', 'read', ...cluster.args]);
  write('expected.json', `${JSON.stringify({ erased: ERASED, price, seen: await snapshot(server) })}\n`);
  await server.stop();

  const { admin } = cluster.engine();
  write('schema.sql', (await runCli(['migrate', '--print', '--retention-days', '0'])).stdout);
  const tables =
    "SELECT concat(database, '.', name) FROM system.tables WHERE database LIKE 'spanhouse%' AND engine LIKE '%MergeTree'";
  for (const table of (await runSql(admin, tables)).split('\n')) {
    const headers = { 'x-clickhouse-user': admin.username, 'x-clickhouse-key': admin.password };
    const dump = await fetch(admin.url, { method: 'POST', headers, body: `SELECT * FROM ${table} FORMAT Native` });
    write(`tables/${table}.native.gz`, gzipSync(await dump.arrayBuffer()));
  }
} finally {
  await server.stop();
  await cluster.stop();
}

const dataDir = tempDir();
const alone = await startSpanhouse({ dataDir, config: STATE_CONFIG });
try {
  await fillState(alone);
  write('state.json.gz', gzipSync(JSON.stringify(await stateSnapshot(alone))));
} finally {
  await alone.stop();
}
const state = new SqlitePool(sqlitePathOf(dataDir));
const session = await state.acquire();
await session.query('VACUUM INTO ?', [join(dataDir, 'copy')]);
session.release();
await state.close();
write('state.sqlite.gz', gzipSync(readFileSync(join(dataDir, 'copy'))));
rmSync(dataDir, { recursive: true });

bodies
  .flatMap(
    ([signal, body]) =>
      new Converter(new ProjectPipeline(policy), DEFAULT_LIMITS).convert(body, {
        signal,
        encoding: 'protobuf',
        coding: 'identity',
      }).batches,
  )
  .concat(otherBatches)
  .forEach((batch, index) => {
    write(`records/${index}-${batch.kind}.bin`, encodeRecord(batch));
  });
