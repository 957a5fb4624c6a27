import { encodeTraceRequest } from '@spanhouse/otlp';
import { beforeEach, expect, it, onTestFinished } from 'vitest';
import { startTestCluster } from '../services/cluster.ts';
import { grpcExport } from '../services/safety.ts';
import { canMount, MOUNT_TOOLCHAIN, mountSmallDisk, type SmallDisk } from '../services/small-disk.ts';
import {
  FREE_PORTS,
  runCli,
  type Spanhouse,
  type SpanhouseOptions,
  startSpanhouse,
  tempDir,
} from '../services/spanhouse.ts';
import { chat, newTraceId, span, spanId, traceRequest } from '../services/spans.ts';
import { describeNeeding } from '../services/toolchain.ts';

const MEGABYTES = 96;
const FULL = 'the disk of ClickHouse is full';
const traces = (length: number) =>
  traceRequest(Array.from({ length }, () => span(newTraceId(), { attributes: chat(10, 1) })));
const tokens = async (server: Spanhouse) => (await server.sql('SELECT sum(input_tokens) AS n FROM traces'))[0].n;
const read = async (reply: Promise<Response>) => [(await reply).status, await (await reply).text()];
const namingTheDisk = [503, expect.stringContaining(FULL)];
/** One line, and so no stack trace. */
const saying = (text: string) => ({ code: 1, stderr: expect.stringMatching(`^spanhouse: .*${text}.*\n$`) });

async function serve(options: SpanhouseOptions) {
  const server = await startSpanhouse(options);
  onTestFinished(async () => void (await server.stop()));
  return server;
}

describeNeeding(MOUNT_TOOLCHAIN, canMount(), 'a full disk', () => {
  let disk: SmallDisk;
  beforeEach(() => {
    disk = mountSmallDisk(MEGABYTES);
    onTestFinished(disk.unmount);
  });

  it('is named by every write and by /readyz, and all is well once there is room', async () => {
    const server = await serve({ dataDir: disk.dataDir });
    await server.send(traces(1));
    expect(await tokens(server)).toBe(10);
    await expect.poll(() => server.metric('spanhouse_clickhouse_disk_total_bytes')).toBe(MEGABYTES * 2 ** 20);
    expect(await server.metric('spanhouse_clickhouse_disk_free_bytes')).toBeGreaterThan(2 ** 25);

    disk.fill();
    expect(await read(server.request('/readyz'))).toEqual(namingTheDisk);
    expect(await server.metric('spanhouse_clickhouse_disk_free_bytes')).toBeLessThan(2 ** 20);
    const refused = encodeTraceRequest(traces(1));
    const plain = { trace_id: newTraceId(), span_id: spanId(1), name: 'plain', start_time: new Date().toISOString() };
    const price = JSON.stringify({ model: 'own', input_per_million: 1, output_per_million: 2 });
    const writes = {
      otlp: () => server.post('/v1/traces', refused),
      span: () => server.post('/api/v1/spans', JSON.stringify(plain)),
      score: () => server.post('/api/v1/scores', '{"session_id":"s","name":"n","value":1}'),
      price: () =>
        server.request('/api/v1/pricing', {
          method: 'PUT',
          headers: { 'content-type': 'application/json' },
          body: price,
        }),
      erasure: () => server.request(`/api/v1/traces/${newTraceId()}`, { method: 'DELETE' }),
    };
    for (const [name, write] of Object.entries(writes)) expect(await read(write()), name).toEqual(namingTheDisk);
    expect(await grpcExport(server.grpcUrl, refused)).toMatchObject({ status: 14, text: FULL });
    expect(await runCli(['keys', 'create', '--scope', 'read', '--data-dir', disk.dataDir])).toMatchObject(saying(FULL));
    expect((await server.api('/traces')).data).toHaveLength(1);

    disk.free();
    expect((await server.request('/readyz')).status).toBe(200);
    expect((await writes.otlp()).status).toBe(200);
    await expect.poll(() => tokens(server)).toBe(20);
  });

  it('stops a start with a message, and loses nothing', async () => {
    const where = ['--data-dir', disk.dataDir];
    const message = saying(`The disk that holds ${disk.dataDir} is full`);
    disk.fill();
    expect(await runCli(['serve', ...FREE_PORTS, ...where])).toMatchObject(message);
    disk.free();
    const first = await serve({ dataDir: disk.dataDir });
    await first.send(traces(3));
    await first.stop();

    // Each amount of room lets a start get further.
    for (const pages of [0, 1, 2, 3]) {
      disk.fill(pages * 4096);
      const started = await serve({ dataDir: disk.dataDir }).catch((error) => error.message);
      if (typeof started === 'string')
        expect(started).toMatch(/^spanhouse exited with 1: spanhouse: .*disk.* is full.*\n$/);
      else {
        expect(await read(started.request('/readyz'))).toEqual(namingTheDisk);
        await started.stop();
      }
    }
    disk.fill();
    expect(await runCli(['sql', ...where, 'SELECT 1'])).toMatchObject(saying('disk.* is full'));
    disk.free();
    expect(await tokens(await serve({ dataDir: disk.dataDir }))).toBe(30);
  });

  it('is seen on a shard, and leaves a process that only answers queries ready', async () => {
    const cluster = await startTestCluster(2, {}, { dataDirs: [tempDir(), disk.dataDir] });
    onTestFinished(cluster.stop);
    const server = await serve({ args: cluster.args });
    disk.fill();
    const api = await serve({ args: [...cluster.args, '--role', 'api'] });
    expect(await read(server.post('/v1/traces', encodeTraceRequest(traces(40))))).toEqual(namingTheDisk);
    expect(await read(server.request('/readyz'))).toEqual(namingTheDisk);
    expect((await api.request('/readyz')).status).toBe(200);
    disk.free();
    expect((await server.request('/readyz')).status).toBe(200);
  });
});
