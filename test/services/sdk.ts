import { ExportResultCode } from '@opentelemetry/core';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BatchSpanProcessor, TracerProvider } from '@opentelemetry/sdk-trace';
import { expect } from 'vitest';

export const resource = resourceFromAttributes({
  'service.name': 'weather',
  'service.version': '1.2.3',
  'deployment.environment.name': 'staging',
});

/** The SDK only logs a failed export, so this keeps each one's result. */
export function watched(exporter) {
  const results = [];
  const send = exporter.export.bind(exporter);
  exporter.export = (items, done) =>
    send(items, (result) => {
      results.push(result);
      done(result);
    });
  return results;
}

/** Gives the id of a trace of one span. */
export function recordOneSpan(tracer): string {
  const span = tracer.startSpan('one');
  span.end();
  return span.spanContext().traceId;
}

/** Exports what `record` traces, and fails unless that succeeds. */
export async function withTracer(exporter, record) {
  const results = watched(exporter);
  const provider = new TracerProvider({ resource, spanProcessors: [new BatchSpanProcessor({ exporter })] });
  const recorded = record(provider.getTracer('weather-agent', '0.9.0'));
  await provider.shutdown();
  expect(results).toEqual([{ code: ExportResultCode.SUCCESS }]);
  return recorded;
}
