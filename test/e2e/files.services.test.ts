import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { encodeLogsRequest, encodeTraceRequest } from '@spanhouse/otlp';
import * as fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { buildCollector, COLLECTOR_BUILD_TIMEOUT_MS, startCollector } from '../services/collector.ts';
import { runCli, type Spanhouse, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { flatRecords, parseLines, telemetry } from '../services/telemetry-arbitraries.ts';
import { describeNeeding, findOnPath } from '../services/toolchain.ts';

describeNeeding('Go', findOnPath('go'), "the files of the Collector's file exporter", () => {
  const folder = tempDir();
  let server: Spanhouse;
  beforeAll(async () => {
    await buildCollector();
    server = await startSpanhouse({ dataDir: join(folder, 'data') });
  }, COLLECTOR_BUILD_TIMEOUT_MS);
  afterAll(async () => {
    await server?.stop();
    rmSync(folder, { recursive: true, force: true });
  });

  it.each([false, true])('go in, in every format (native compression: %s)', async (native) => {
    const exporters = Object.fromEntries(
      ['json', 'proto'].flatMap((format) =>
        (native ? ['zstd'] : ['', 'zstd']).map((compression) => {
          const name = `${format}-${compression}-${native}`;
          return [`file/${name}`, { path: join(folder, name), format, ...(compression && { compression }) }];
        }),
      ),
    );
    const pipeline = { receivers: ['otlp'], exporters: Object.keys(exporters) };
    const collector = await startCollector(
      {
        receivers: { otlp: { protocols: { http: { endpoint: '127.0.0.1:0' } } } },
        exporters,
        service: { pipelines: { traces: pipeline, logs: pipeline, metrics: pipeline } },
      },
      {},
      native ? ['--feature-gates=exporter.file.nativeCompression'] : [],
    );
    const samples = await fc.sample(telemetry, { seed: 7, numRuns: 10 });
    const post = async (signal: string, body: Buffer | string) => {
      const headers = { 'content-type': typeof body === 'string' ? 'application/json' : 'application/x-protobuf' };
      expect((await fetch(`${collector.httpUrl}/v1/${signal}`, { method: 'POST', headers, body })).status).toBe(200);
    };
    try {
      for (const { traces, logs } of samples) {
        await post('traces', encodeTraceRequest(traces));
        await post('logs', encodeLogsRequest(logs));
      }
      const metrics = [{ name: 'sixteen.letters.', gauge: { dataPoints: [{ asInt: '1' }] } }];
      await post('metrics', JSON.stringify({ resourceMetrics: [{ scopeMetrics: [{ metrics }] }] }));
    } finally {
      await collector.stop();
    }

    const sent = flatRecords(samples.flatMap(({ traces, logs }) => [traces, logs]));
    for (const [name, { path }] of Object.entries(exporters)) {
      const where = ['--data-dir', server.dataDir, '--project', name.slice('file/'.length)];
      expect(await runCli(['import', ...where, path])).toMatchObject({
        code: 0,
        stderr: expect.stringContaining('1 request of metrics'),
      });
      expect(flatRecords(parseLines((await runCli(['export', ...where])).stdout))).toEqual(sent);
    }
  });
});
