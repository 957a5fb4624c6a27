import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from '@spanhouse/demo';
import { encodeTraceRequest, type OtlpSpan } from '@spanhouse/otlp';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { buildCollector, COLLECTOR_BUILD_TIMEOUT_MS, startCollector } from '../services/collector.ts';
import { freePort } from '../services/ports.ts';
import { type Spanhouse, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { span, traceRequest } from '../services/spans.ts';
import { describeNeeding, findOnPath } from '../services/toolchain.ts';

const random = new Random(11);
const scratch = tempDir();
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

describeNeeding('Go', findOnPath('go'), 'the Collector configurations', () => {
  let server: Spanhouse;
  let port: number;
  beforeAll(async () => {
    await buildCollector();
    port = await freePort();
  }, COLLECTOR_BUILD_TIMEOUT_MS);
  afterAll(() => server?.stop());

  async function collect(name: string) {
    const collector = await startCollector(readFileSync(`deploy/collector/${name}.yaml`, 'utf8'), {
      COLLECTOR_GRPC_ENDPOINT: '127.0.0.1:0',
      COLLECTOR_HTTP_ENDPOINT: '127.0.0.1:0',
      COLLECTOR_QUEUE_DIR: join(scratch, name),
      COLLECTOR_DECISION_WAIT: '1s',
      SPANHOUSE_ENDPOINT: `http://127.0.0.1:${port}`,
      SPANHOUSE_API_KEY: 'unused',
    });
    onTestFinished(() => collector.stop());
    const send = async (spans: OtlpSpan[]) => {
      const request = { method: 'POST', headers: { 'content-type': 'application/x-protobuf' } };
      const body = encodeTraceRequest(traceRequest(spans));
      expect((await fetch(`${collector.httpUrl}/v1/traces`, { ...request, body })).status).toBe(200);
    };
    return { ...collector, send };
  }
  const serve = async () => {
    server ??= await startSpanhouse({ args: ['--port', String(port)] });
  };
  const named = (name: string, length: number, sketch = {}) =>
    Array.from({ length }, () => span(random.hex(32), { name, ...sketch }));
  const count = async (name: string) =>
    (await server.sql(`SELECT count() AS n FROM spans WHERE name = '${name}'`))[0].n;

  it('plain: keeps spans through an outage of Spanhouse and a kill of the Collector', async () => {
    const first = await collect('plain');
    await first.send(named('queued', 100));
    await first.stop('SIGKILL');
    await serve();
    const second = await collect('plain');
    await expect.poll(() => count('queued')).toBe(100);
    expect(second.complaints()).toEqual([]);
  });

  it('tail sampling: keeps errors, slow traces and a tenth of the rest', async () => {
    await serve();
    const collector = await collect('tail-sampling');
    await collector.send(named('ordinary', 1000));
    await collector.send([...named('failed', 50, { status: { code: 2 } }), ...named('slow', 50, { ms: 31_000 })]);
    await expect.poll(() => Promise.all([count('failed'), count('slow')])).toEqual([50, 50]);
    await expect.poll(() => count('ordinary')).toBeGreaterThan(70);
    expect(await count('ordinary')).toBeLessThan(130);
    expect(collector.complaints()).toEqual([]);
  });
});
