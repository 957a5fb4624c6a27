import { COST_SOURCES, SPAN_STATUSES, SPAN_TYPES, type Usage } from '../span.ts';
import type { SpanFacts } from '../trace/facts.ts';
import { SPAN_ID_LENGTH, TRACE_ID_LENGTH } from './layout.ts';
import type { RowReader } from './row-reader.ts';
import type { RowWriter } from './row-writer.ts';

/** Reads the columns of `SPAN_FACT_COLUMNS`. */
export function readSpanFacts(row: RowReader): SpanFacts {
  const traceId = row.ascii(TRACE_ID_LENGTH);
  row.uint32();
  const spanId = row.ascii(SPAN_ID_LENGTH);
  const version = row.uint64();
  const startNs = row.uint64();
  return {
    traceId,
    spanId,
    version,
    startNs,
    endNs: startNs + row.uint64(),
    type: SPAN_TYPES[row.uint8()] ?? 'span',
    status: SPAN_STATUSES[row.uint8()] ?? 'unset',
    superseded: row.bool(),
    hasInput: row.bool(),
    hasOutput: row.bool(),
    project: row.string(),
    parentSpanId: row.string() || null,
    name: row.string(),
    scopeName: row.string(),
    service: row.string() || null,
    environment: row.string() || null,
    provider: row.string() || null,
    model: row.string() || null,
    requestModel: row.string() || null,
    ttftMs: row.nullableFloat64(),
    inputTokens: row.nullableUint32(),
    outputTokens: row.nullableUint32(),
    cacheReadTokens: row.nullableUint32(),
    cacheWriteTokens: row.nullableUint32(),
    reasoningTokens: row.nullableUint32(),
    costPico: row.present() ? row.uint64() : null,
    costSource: row.present() ? (COST_SOURCES[row.uint8()] ?? null) : null,
    toolName: row.string() || null,
    agentName: row.string() || null,
    sessionId: row.string() || null,
    userId: row.string() || null,
    promptName: row.string() || null,
    promptVersion: row.string() || null,
    tags: row.strings(),
    usageFlags: row.uint8(),
    responseId: row.string() || null,
  };
}

/** Writes the token counts of `USAGE_COLUMNS`. */
export function writeTokens(out: RowWriter, usage: Usage): void {
  out.nullableUint32(usage.inputTokens);
  out.nullableUint32(usage.outputTokens);
  out.nullableUint32(usage.cacheReadTokens);
  out.nullableUint32(usage.cacheWriteTokens);
  out.nullableUint32(usage.reasoningTokens);
}
