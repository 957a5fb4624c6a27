import { demoTraces, toTraceRequest } from '@spanhouse/demo';
import { encodeLogsRequest, encodeTraceRequest } from '@spanhouse/otlp';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { COLLECTOR_BUILD_TIMEOUT_MS, type Collector, startCollector } from '../services/collector.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { describeNeeding, findOnPath } from '../services/toolchain.ts';

const CODINGS = ['none', 'gzip', 'zstd', 'snappy'];
/** Each exporter sends to a project of its own name. */
const EXPORTERS = ['proto', 'json', 'grpc'].flatMap((format) =>
  CODINGS.map((compression) => ({ project: `${format}-${compression}`, format, compression })),
);

const spans = [...demoTraces({ traces: 30, days: 2, seed: 3, nowMs: Date.now() })].flat();
const traces = toTraceRequest(spans);
const record = {
  traceId: spans[0].traceId,
  spanId: spans[0].spanId,
  timeUnixNano: `${Date.now()}000000`,
  severityNumber: 9,
  body: { stringValue: 'through the Collector' },
};
const logs = { resourceLogs: [{ scopeLogs: [{ logRecords: [record] }] }] };

function configFor(server: Spanhouse) {
  const exporters = Object.fromEntries(
    EXPORTERS.map(({ project, format, compression }) => {
      // Without a queue, the Collector answers only when every exporter has been answered.
      const shared = { compression, headers: { 'x-spanhouse-project': project }, sending_queue: { enabled: false } };
      return format === 'grpc'
        ? [`otlp_grpc/${project}`, { ...shared, endpoint: server.grpcUrl, timeout: '30s', tls: { insecure: true } }]
        : [`otlp_http/${project}`, { ...shared, endpoint: server.url, encoding: format }];
    }),
  );
  const pipeline = { receivers: ['otlp'], exporters: Object.keys(exporters) };
  return {
    receivers: { otlp: { protocols: { http: { endpoint: '127.0.0.1:0' } } } },
    exporters,
    service: { pipelines: { traces: pipeline, logs: pipeline } },
  };
}

describeNeeding('Go', findOnPath('go'), 'the OpenTelemetry Collector', () => {
  let server: Spanhouse;
  let collector: Collector;
  const statuses: number[] = [];
  const rowsOf = (view: string, project: string) =>
    server.sql(`SELECT * EXCEPT (project, ingested_at) FROM ${view} WHERE project = '${project}' ORDER BY span_id`);

  beforeAll(async () => {
    server = await startSpanhouse();
    collector = await startCollector(configFor(server));
    await server.send(traces);
    await server.send(logs);
    for (const [signal, body] of Object.entries({
      traces: encodeTraceRequest(traces),
      logs: encodeLogsRequest(logs),
    })) {
      const headers = { 'content-type': 'application/x-protobuf' };
      statuses.push((await fetch(`${collector.httpUrl}/v1/${signal}`, { method: 'POST', headers, body })).status);
    }
  }, COLLECTOR_BUILD_TIMEOUT_MS);

  afterAll(async () => {
    await collector?.stop();
    await server?.stop();
  });

  it('delivers at the first try, with no warning or error in its log', () => {
    expect(collector.complaints()).toEqual([]);
    expect(collector.log()).not.toContain('Exporting failed');
    expect(statuses).toEqual([200, 200]);
  });

  it.each(EXPORTERS)('gives the same rows over $format with $compression as a direct request', async ({ project }) => {
    const rows = await rowsOf('spans', project);
    expect(rows).toHaveLength(spans.length);
    expect(rows).toEqual(await rowsOf('spans', 'default'));
    expect(await rowsOf('logs', project)).toMatchObject([{ span_id: record.spanId, body: 'through the Collector' }]);
  });
});
