import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Database, Writer } from '@spanhouse/store';
import { Registry } from 'prom-client';
import { describe, expect, it, onTestFinished } from 'vitest';
import { decodeRecord } from '../../packages/kafka/src/record.ts';
import { startTestCluster, type TestCluster } from '../services/cluster.ts';
import { runSql, silentLogger } from '../services/engine.ts';
import { runCli, startSpanhouse } from '../services/spanhouse.ts';
import { span, traceRequest } from '../services/spans.ts';
import { FORMATS_DIR, snapshot } from './snapshot.ts';

async function emptyServer() {
  const cluster = await startTestCluster(1);
  onTestFinished(() => cluster.stop());
  return cluster;
}

async function serve(cluster: TestCluster, ...args: string[]) {
  const server = await startSpanhouse({ args: [...cluster.args, ...args] });
  onTestFinished(async () => void (await server.stop()));
  return server;
}

// Later versions may add columns and fields, so what was seen then must be a part of what is seen now.
describe.each(readdirSync(FORMATS_DIR))('what version %s stored', (version) => {
  const read = (...path: string[]) => readFileSync(join(FORMATS_DIR, version, ...path));
  const filesIn = (folder: string) => readdirSync(join(FORMATS_DIR, version, folder));
  const expected = JSON.parse(read('expected.json').toString());

  it('in ClickHouse is migrated and read whole', async () => {
    const cluster = await emptyServer();
    const { admin } = cluster.engine();
    for (const statement of read('schema.sql')
      .toString()
      .split(/;$/m)
      .filter((text) => text.trim()))
      await runSql(admin, statement);
    for (const file of filesIn('tables')) {
      const query = encodeURIComponent(`INSERT INTO ${file.replace('.native.gz', '')} FORMAT Native`);
      const headers = { 'x-clickhouse-user': admin.username, 'x-clickhouse-key': admin.password };
      const response = await fetch(`${admin.url}/?async_insert=0&query=${query}`, {
        method: 'POST',
        headers,
        body: gunzipSync(read('tables', file)),
      });
      expect(await response.text()).toBe('');
    }

    const rewrites = () =>
      runSql(
        admin,
        `SELECT count() FROM system.mutations WHERE table != 'score_data' AND command NOT LIKE '%DELETE WHERE%'
          AND table IN (SELECT table FROM system.parts)`,
      );
    const before = await rewrites();
    const server = await serve(cluster);
    expect(await rewrites()).toBe(before);
    await server.send(traceRequest([span(expected.erased)]));
    expect(await snapshot(server)).toMatchObject(expected.seen);
    expect(JSON.stringify(await server.api('/pricing'))).toContain(expected.price.model);
    expect((await runCli(['keys', 'list', ...cluster.args])).stdout).toMatch(/default.*read/);
  });

  it('in Kafka is inserted by this writer', async () => {
    const cluster = await emptyServer();
    await runCli(['migrate', ...cluster.args, '--retention-days', '0']);
    const db = new Database(cluster.engine().admin);
    const writer = new Writer(db, silentLogger, new Registry());
    expect(await writer.write(filesIn('records').map((file) => decodeRecord(read('records', file))))).toEqual([]);
    await writer.close();
    await db.close();
    const server = await serve(cluster);
    // A server applies the updates of spans a moment after it starts.
    await expect.poll(() => snapshot(server), { interval: 1000 }).toMatchObject(expected.seen);
  });
});
