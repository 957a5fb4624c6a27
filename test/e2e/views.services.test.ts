import { parseJsonExact } from '@spanhouse/model';
import { encodeTraceRequest, type OtlpTraceRequest, toKeyValues } from '@spanhouse/otlp';
import * as fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { COLLECTOR_BUILD_TIMEOUT_MS, startCollector } from '../services/collector.ts';
import { expandMacros, traceByIdQuery } from '../services/grafana.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, span, spanId, traceRequest } from '../services/spans.ts';
import { ask, credentialsOf } from '../services/sql-users.ts';
import { telemetry } from '../services/telemetry-arbitraries.ts';
import { describeNeeding, findOnPath } from '../services/toolchain.ts';

const samples = await fc.sample(telemetry, { seed: 3, numRuns: 60 });

describeNeeding('Go', findOnPath('go'), "beside the tables of the Collector's ClickHouse exporter", () => {
  let server: Spanhouse;
  const traceId = newTraceId();
  const attributes = {
    ...chat(5, 1),
    'gen_ai.prompt': '<a href="x">&',
    ratio: 1e-7,
    list: [1.5, 'x', true],
    map: { a: 1, b: [] },
  };
  const tree = traceRequest([
    span(traceId, {
      attributes,
      events: [{ name: 'e', timeUnixNano: nanos(BASE_MS), attributes: toKeyValues(attributes) }],
    }),
    span(traceId, { id: 2, parent: 1, at: 400_500, status: { code: 2 }, links: [{ traceId, spanId: spanId(1) }] }),
    // Spanhouse counts this one as failed, but its status stays as it was sent.
    span(traceId, { id: 3, parent: 1, attributes: chat(1, 1, { 'error.type': 'timeout' }) }),
  ]);
  const numbered = traceRequest([span(newTraceId())], { resource: { 'service.name': 7 } });
  const requests: OtlpTraceRequest[] = [tree, numbered, ...samples.map(({ traces }) => traces)];

  beforeAll(async () => {
    server = await startSpanhouse();
    const { admin, nativePort } = credentialsOf(server);
    const { username, password } = admin;
    const collector = await startCollector({
      receivers: { otlp: { protocols: { http: { endpoint: '127.0.0.1:0' } } } },
      exporters: {
        clickhouse: {
          endpoint: `tcp://127.0.0.1:${nativePort}`,
          username,
          password,
          database: 'otel',
          timeout: '1m',
          sending_queue: { enabled: false },
        },
      },
      service: { pipelines: { traces: { receivers: ['otlp'], exporters: ['clickhouse'] } } },
    });
    const all = { resourceSpans: requests.flatMap((request) => request.resourceSpans) };
    try {
      const headers = { 'content-type': 'application/x-protobuf' };
      await fetch(`${collector.httpUrl}/v1/traces`, { method: 'POST', headers, body: encodeTraceRequest(all) });
    } finally {
      await collector.stop();
    }
    await server.send(all);
  }, COLLECTOR_BUILD_TIMEOUT_MS);
  afterAll(() => server?.stop());

  const both = async (query: (database: string) => string) => ({
    ours: (await ask(credentialsOf(server).reader, query('spanhouse'))).rows,
    theirs: (await ask(credentialsOf(server).admin, query('otel'))).rows,
  });

  /** Pairs of values that are not equal, in two structures of the same shape. */
  function differences(ours: any, theirs: any): [any, any][] {
    if (!ours || !theirs || typeof ours !== 'object') return ours === theirs ? [] : [[ours, theirs]];
    expect(Object.keys(ours).sort()).toEqual(Object.keys(theirs).sort());
    return Object.keys(ours).flatMap((key) => differences(ours[key], theirs[key]));
  }

  it('otel_traces has the same columns and values', async () => {
    const { ours, theirs } = await both(
      (database) => `SELECT * EXCEPT Project FROM ${database}.otel_traces ORDER BY TraceId, SpanId`,
    );
    expect(Object.keys(ours[0])).toEqual(Object.keys(theirs[0]));
    expect(new Set(theirs.map((row) => row.SpanKind + row.StatusCode)).size).toBe(18);
    // Only the JSON of a list or a map may differ. The exporter sorts its keys, writes null for empty bytes in it,
    // and gives up on one that holds a number that is not finite.
    for (const [our, their] of differences(ours, theirs)) {
      expect(our).toMatch(/^[[{]/);
      if (their === '') expect(our).toMatch(/"(NaN|-?Infinity)"/);
      else for (const pair of differences(parseJsonExact(our), parseJsonExact(their))) expect(pair).toEqual(['', null]);
    }
  });

  it('otel_traces_trace_id_ts has the same rows', async () => {
    const { ours, theirs } = await both(
      (database) => `SELECT * FROM ${database}.otel_traces_trace_id_ts ORDER BY TraceId`,
    );
    expect(theirs.length).toBeGreaterThan(100);
    expect(ours).toEqual(theirs);
  });

  it("Grafana's preset finds and draws the same trace", async () => {
    const search = (database: string) =>
      expandMacros(
        `SELECT "TraceId" AS traceID, "ServiceName" AS serviceName, "SpanName" AS operationName, "Timestamp" AS startTime,
           multiply("Duration", 0.000001) AS duration FROM "${database}"."otel_traces"
         WHERE (Timestamp >= $__fromTime AND Timestamp <= $__toTime) AND (ParentSpanId = '') AND (Duration > 0)
           AND (ServiceName = 'test') AND (SpanAttributes['gen_ai.request.model'] = 'gpt-4o') ORDER BY Timestamp DESC, Duration DESC LIMIT 1000`,
        { fromMs: BASE_MS - 1000, toMs: Date.now(), projects: [] },
      );
    const found = await both(search);
    expect(found.ours).toMatchObject([{ traceID: traceId }]);
    expect(found.ours).toEqual(found.theirs);
    const drawn = await both((database) => traceByIdQuery(database, traceId));
    expect(drawn.ours).toHaveLength(3);
    expect(drawn.ours).toEqual(drawn.theirs);
  });
});
