import { ROOT_CONTEXT, SeverityNumber, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { ExportResultCode } from '@opentelemetry/core';
import { OTLPLogExporter as GrpcLogExporter } from '@opentelemetry/exporter-logs-otlp-grpc';
import { OTLPLogExporter as ProtobufLogExporter } from '@opentelemetry/exporter-logs-otlp-proto';
import { OTLPTraceExporter as GrpcExporter } from '@opentelemetry/exporter-trace-otlp-grpc';
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { resource, watched, withTracer } from '../services/sdk.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';

const SECOND = Math.floor(Date.now() / 1000) - 600;
const QUESTION = [{ role: 'user', parts: [{ type: 'text', content: 'Is it raining in Zürich? ☔' }] }];
const ANSWER = [{ role: 'assistant', parts: [{ type: 'text', content: 'No.' }], finish_reason: 'stop' }];
const LINKED = { traceId: 'ab'.repeat(16), spanId: 'cd'.repeat(8), traceFlags: 1 };
const CHAT = { 'gen_ai.operation.name': 'chat', 'gen_ai.provider.name': 'openai', 'gen_ai.request.model': 'gpt-4o' };
const PLAIN = { 'app.count': 3_000_000_000, 'app.ratio': 0.25, 'app.cached': false, 'app.cities': ['Bern', 'Basel'] };

let server: Spanhouse;
beforeAll(async () => {
  server = await startSpanhouse();
});
afterAll(() => server.stop());

function recordAgentRun(tracer) {
  const root = tracer.startSpan('invoke_agent forecaster', {
    startTime: [SECOND, 123_456_789],
    links: [{ context: LINKED, attributes: { reason: 'retry' } }],
    attributes: {
      'gen_ai.operation.name': 'invoke_agent',
      'gen_ai.agent.name': 'forecaster',
      'gen_ai.conversation.id': 'conversation-1',
      'user.id': 'user-1',
      ...PLAIN,
    },
  });
  const inRoot = trace.setSpan(ROOT_CONTEXT, root);
  const attributes = {
    ...CHAT,
    'gen_ai.usage.input_tokens': 1000,
    'gen_ai.usage.cache_read.input_tokens': 200,
    'gen_ai.usage.output_tokens': 100,
    'gen_ai.input.messages': JSON.stringify(QUESTION),
    'gen_ai.output.messages': JSON.stringify(ANSWER),
  };
  const chat = tracer.startSpan(
    'chat gpt-4o',
    { kind: SpanKind.CLIENT, startTime: [SECOND + 1, 0], attributes },
    inRoot,
  );
  chat.end([SECOND + 2, 500_000_000]);

  const toolAttributes = { 'gen_ai.operation.name': 'execute_tool', 'gen_ai.tool.name': 'radar' };
  const tool = tracer.startSpan(
    'execute_tool radar',
    { startTime: [SECOND + 3, 0], attributes: toolAttributes },
    inRoot,
  );
  tool.recordException(new TypeError('no such station'), [SECOND + 3, 1000]);
  tool.setStatus({ code: SpanStatusCode.ERROR, message: 'radar failed' }).end([SECOND + 3, 2_000_000]);
  root.setStatus({ code: SpanStatusCode.OK }).end([SECOND + 4, 123_456_789]);
  return { traceId: root.spanContext().traceId, ids: [root, chat, tool].map((span) => span.spanContext().spanId) };
}

describe.each(['none', 'gzip'])('the OpenTelemetry SDK, with compression %s', (compression: any) => {
  it.each([
    ['protobuf', () => new ProtobufExporter({ url: `${server.url}/v1/traces`, compression })],
    ['JSON', () => new JsonExporter({ url: `${server.url}/v1/traces`, compression })],
    ['gRPC', () => new GrpcExporter({ url: server.grpcUrl, compression })],
  ])('exports traces over %s', async (_, newExporter) => {
    const { traceId, ids } = await withTracer(newExporter(), recordAgentRun);
    const [rootId, chatId, toolId] = ids;

    const spans = await server.sql(
      `SELECT *, toString(toUnixTimestamp64Nano(start_time)) AS nanos FROM spans
       WHERE trace_id = '${traceId}' ORDER BY start_time`,
    );
    const origin = { service: 'weather', release: '1.2.3', environment: 'staging', scope_name: 'weather-agent' };
    expect(spans).toMatchObject([
      {
        ...origin,
        span_id: rootId,
        parent_span_id: null,
        nanos: `${SECOND}123456789`,
        duration_ms: 4000,
        type: 'agent',
        kind: 'internal',
        status: 'ok',
        agent_name: 'forecaster',
        input_tokens: null,
        cost_usd: null,
        links: [{ trace_id: LINKED.traceId, span_id: LINKED.spanId, attributes: { reason: 'retry' } }],
      },
      {
        ...origin,
        span_id: chatId,
        parent_span_id: rootId,
        duration_ms: 1500,
        type: 'generation',
        kind: 'client',
        status: 'unset',
        provider: 'openai',
        model: 'gpt-4o',
        input: JSON.stringify(QUESTION),
        output: JSON.stringify(ANSWER),
      },
      {
        ...origin,
        span_id: toolId,
        parent_span_id: rootId,
        type: 'tool',
        tool_name: 'radar',
        status: 'error',
        status_message: 'radar failed',
        events: [{ name: 'exception', attributes: { 'exception.type': 'TypeError' } }],
      },
    ]);
    expect((await server.api(`/traces/${traceId}/spans/${rootId}`)).attributes).toMatchObject(PLAIN);
    expect(await server.api(`/traces/${traceId}`)).toMatchObject({
      name: 'invoke_agent forecaster',
      status: 'error',
      span_count: 3,
      llm_calls: 1,
      tool_calls: 1,
      input_tokens: 1000,
      cache_read_tokens: 200,
      output_tokens: 100,
      // 800 tokens at $2.50 a million, 200 cached at $1.25 and 100 out at $10.
      cost_usd: 0.00325,
      session_id: 'conversation-1',
      user_id: 'user-1',
    });
  });

  it.each([
    ['protobuf', () => new ProtobufLogExporter({ url: `${server.url}/v1/logs`, compression })],
    ['gRPC', () => new GrpcLogExporter({ url: server.grpcUrl, compression })],
  ])('exports logs over %s, whose messages join their span', async (_, newExporter) => {
    const span = await withTracer(new ProtobufExporter({ url: `${server.url}/v1/traces` }), (tracer) => {
      const chat = tracer.startSpan('chat gpt-4o', { attributes: CHAT });
      chat.end();
      return chat;
    });
    const { traceId, spanId } = span.spanContext();

    const exporter = newExporter();
    const results = watched(exporter);
    const provider = new LoggerProvider({ resource, processors: [new BatchLogRecordProcessor({ exporter })] });
    const emit = (record) =>
      provider.getLogger('weather-agent').emit({ ...record, context: trace.setSpan(ROOT_CONTEXT, span) });
    emit({ eventName: 'gen_ai.user.message', body: { content: QUESTION[0].parts[0].content } });
    emit({ eventName: 'gen_ai.choice', body: { index: 0, finish_reason: 'stop', message: { content: 'No.' } } });
    emit({ severityNumber: SeverityNumber.WARN, body: 'the radar is slow', attributes: { waited_ms: 950 } });
    await provider.shutdown();
    expect(results).toEqual([{ code: ExportResultCode.SUCCESS }]);

    expect(await server.sql(`SELECT * FROM logs WHERE trace_id = '${traceId}' ORDER BY time, position`)).toMatchObject([
      { span_id: spanId, event_name: 'gen_ai.user.message', resource: { 'service.name': 'weather' } },
      { span_id: spanId, event_name: 'gen_ai.choice' },
      { span_id: spanId, severity_number: 13, body: 'the radar is slow', attributes: { waited_ms: '950' } },
    ]);
    expect(await server.api(`/traces/${traceId}/spans/${spanId}`)).toMatchObject({
      input_messages: QUESTION,
      output_messages: ANSWER,
    });
  });
});
