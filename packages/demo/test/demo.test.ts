import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { encodeExportResponse, encodeRpcStatus } from '@spanhouse/otlp';
import * as fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { toTraceRequest } from '../src/draft.ts';
import { demoTraces } from '../src/generate.ts';
import { sendTraces } from '../src/send.ts';

const NOW = Date.UTC(2026, 5, 15);
const DAY_MS = 86_400_000;

describe('the demo traces', () => {
  it('are as many as asked for, each a tree inside the days asked for', async () => {
    const options = fc.record({
      seed: fc.nat(),
      traces: fc.integer({ min: 1, max: 40 }),
      days: fc.integer({ min: 1, max: 30 }),
    });
    await fc.assert(
      fc.property(options, ({ seed, traces, days }) => {
        const made = [...demoTraces({ seed, traces, days, nowMs: NOW })];
        expect(new Set(made.map(([span]) => span.traceId)).size).toBe(traces);
        for (const spans of made) {
          const outside = spans.filter((span) => {
            const parent = span.parentSpanId
              ? spans.find(({ spanId }) => spanId === span.parentSpanId)
              : { startMs: NOW - days * DAY_MS, endMs: NOW };
            return span.startMs < parent.startMs || span.endMs > parent.endMs || span.endMs <= span.startMs;
          });
          expect(outside).toEqual([]);
          expect(spans.filter((span) => !span.parentSpanId)).toHaveLength(1);
        }
      }),
      { seed: 1, numRuns: 25 },
    );
  });

  it('depend only on the seed', () => {
    const make = (seed) => [...demoTraces({ seed, traces: 20, days: 3, nowMs: NOW })];
    expect(make(5)).toEqual(make(5));
    expect(make(5)).not.toEqual(make(6));
  });
});

describe('sending the demo', () => {
  const request = toTraceRequest([...demoTraces({ seed: 1, traces: 1, days: 1, nowMs: NOW })].flat());
  const status = (code, message) => [code, encodeRpcStatus('protobuf', { code: 14, message })];

  /** A server that gives these replies in order, and the last one from then on. */
  async function serverSaying(...replies) {
    const received = [];
    const server = createServer(async (incoming, outgoing) => {
      const [code, body, type = 'application/x-protobuf'] = replies[received.length] ?? replies.at(-1);
      received.push({ path: incoming.url, headers: incoming.headers, body: await buffer(incoming) });
      outgoing.writeHead(code, { 'content-type': type, 'retry-after': '0', connection: 'close' }).end(body);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    return { endpoint: `http://127.0.0.1:${server.address().port}`, received, server };
  }

  it('sends the same bytes again after 429 and 503', async () => {
    const { endpoint, received } = await serverSaying(status(429, 'busy'), status(503, 'down'), [200, '']);
    expect(await sendTraces({ endpoint }, request)).toBeNull();
    expect(received.map(({ body }) => body)).toEqual(Array(3).fill(received[0].body));
  });

  it('gives up in the end, with the reason', async () => {
    const { endpoint } = await serverSaying(status(503, 'ClickHouse is down'));
    await expect(sendTraces({ endpoint }, request)).rejects.toThrow('status 503: ClickHouse is down');
  });

  it.each([
    [status(401, 'no key'), /401: no key\n.*--api-key/],
    [[404, '<h1>Nothing here</h1>', 'text/html'], /404: Not Found$/],
  ])('does not repeat a request that was refused for good (%#)', async (reply, message) => {
    const { endpoint, received } = await serverSaying(reply);
    await expect(sendTraces({ endpoint }, request)).rejects.toThrow(message);
    expect(received).toHaveLength(1);
  });

  it('passes on what the server says about rejected spans', async () => {
    const partial = { rejected: 2, message: 'older than retention' };
    const { endpoint } = await serverSaying([200, encodeExportResponse('traces', 'protobuf', partial)]);
    expect(await sendTraces({ endpoint }, request)).toEqual(partial);
  });

  it.each(['', '/', '/v1/traces', '/v1/traces/'])('takes an endpoint that ends in "%s"', async (ending) => {
    const { endpoint, received } = await serverSaying([200, '']);
    await sendTraces({ endpoint: endpoint + ending, apiKey: 'key', project: 'shop' }, request);
    const headers = { authorization: 'Bearer key', 'x-spanhouse-project': 'shop' };
    expect(received).toMatchObject([{ path: '/v1/traces', headers }]);
  });

  it('says how to start a server when none answers', async () => {
    const { endpoint, server } = await serverSaying();
    await once(server.close(), 'close');
    await expect(sendTraces({ endpoint }, request)).rejects.toThrow(/No server answered at .*`spanhouse serve`/);
  });
});
