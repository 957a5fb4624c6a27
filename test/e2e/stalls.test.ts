import { request } from 'node:http';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { encodeTraceRequest } from '@spanhouse/otlp';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { freeze } from '../services/freeze.ts';
import { createKey, grpcExport } from '../services/safety.ts';
import { recordOneSpan, withTracer } from '../services/sdk.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { newTraceId, span, spanId, traceRequest } from '../services/spans.ts';

const MiB = 2 ** 20;
let server: Spanhouse;
const [shop, other] = [{ 'x-api-key': '' }, { 'x-api-key': '' }];
beforeAll(async () => {
  server = await startSpanhouse({
    args: ['--auth', 'on', '--max-inflight-bytes', '8MiB', '--max-request-bytes', '4MiB'],
    headers: shop,
  });
  [shop['x-api-key'], other['x-api-key']] = await Promise.all(
    ['shop', 'other'].map((project) => createKey(server.dataDir, 'admin', project)),
  );
});
afterAll(() => server?.stop());

const body = (padding = 0) =>
  encodeTraceRequest(traceRequest([span(newTraceId(), { attributes: { padding: 'x'.repeat(padding) } })]));
const inflight = () => server.metric('spanhouse_inflight_bytes');

it("asks every sender to come back while storage stalls, soon enough for the SDK's batch to survive", async () => {
  await server.send(traceRequest([span(newTraceId())]));
  const resume = () => void process.kill(server.enginePid!, 'SIGCONT');
  onTestFinished(resume);
  await freeze(server.enginePid!);
  const plain = { trace_id: newTraceId(), span_id: spanId(1), name: 'plain', start_time: new Date().toISOString() };
  const refused = Promise.all([
    server.post('/v1/traces', body()),
    server.post('/v1/traces', body(), { 'x-api-key': 'shk_not_yet_known' }),
    server.post('/api/v1/spans', JSON.stringify(plain)),
    server.post('/api/v1/scores', '{"session_id":"s","name":"n","value":1}'),
  ]);
  const call = grpcExport(server.grpcUrl, body(), shop);
  const probes = Promise.all(['/readyz', '/healthz'].map(async (path) => (await server.request(path)).status));
  const exported = withTracer(new OTLPTraceExporter({ url: `${server.url}/v1/traces`, headers: shop }), recordOneSpan);
  exported.catch(() => {});

  // The stall lasts until each of the four OTLP requests has been refused.
  await expect.poll(() => server.metric('spanhouse_requests_refused_total', 'unavailable')).toBe(4);
  const replies = (await refused).map(({ status, headers }) => [status, headers.get('retry-after')]);
  resume();
  expect(await server.api(`/traces/${await exported}`)).toMatchObject({ span_count: 1 });
  expect(replies).toEqual(Array(4).fill([503, '1']));
  expect([(await call).status, await probes]).toEqual([14, [503, 200]]);
  await expect.poll(inflight).toBe(0);
});

it('answers 503, not 429, to a project that is over its share of the bytes in flight', async () => {
  await expect.poll(inflight).toBe(0);
  const headers = { ...shop, 'content-type': 'application/x-protobuf' };
  for (const bytes of [3 * MiB, 2 * MiB]) {
    const [upload, before] = [request(`${server.url}/v1/traces`, { method: 'POST', headers }), await inflight()];
    onTestFinished(() => void upload.destroy());
    upload.on('error', () => {}).write(Buffer.alloc(bytes));
    await expect.poll(inflight).toBeGreaterThan(before + bytes);
  }
  expect((await server.post('/v1/traces', body(2 * MiB), other)).status).toBe(503);

  const refused = await server.post('/v1/traces', body());
  expect([refused.status, refused.headers.get('retry-after'), await refused.text()]).toEqual([
    503,
    '1',
    expect.stringContaining('more than its share'),
  ]);
  expect((await grpcExport(server.grpcUrl, body(), shop)).status).toBe(14);
  expect((await server.post('/v1/traces', body(), other)).status).toBe(200);
});
