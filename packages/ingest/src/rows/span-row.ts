import {
  COST_SOURCES,
  type Cost,
  MAX_COST_USD,
  mayBeCall,
  PICO_PER_USD,
  SPAN_KINDS,
  SPAN_STATUSES,
  SPAN_TYPES,
  type SpanFields,
  totalTokens,
} from '@spanhouse/model';
import {
  FactOffset,
  FRAME_BYTES,
  type RowWriter,
  SpanFrame,
  stampVersion,
  whileOpen,
  writeTokens,
} from '@spanhouse/model/rows';
import { type DecodedSpan, SPAN_ID_BYTES, TRACE_ID_BYTES } from '@spanhouse/otlp';
import { OriginColumn } from './attribute-columns.ts';
import { usageFlagsOf, writePricing } from './pricing-column.ts';
import { SpanAttributeColumns } from './span-attributes.ts';
import { detailsOf } from './span-details.ts';

/** Writes spans as rows, in the order of `ROW_COLUMNS.spans`. */
export class SpanRows {
  count = 0;
  private readonly origin = new OriginColumn();
  private readonly attributes: SpanAttributeColumns;

  constructor(
    readonly out: RowWriter,
    private readonly project: string,
  ) {
    this.attributes = new SpanAttributeColumns(out);
  }

  write(span: DecodedSpan, fields: SpanFields, priced: Cost | null): void {
    const { out } = this;
    const cost = priced !== null && priced.usd >= 0 && priced.usd <= MAX_COST_USD ? priced : null;
    const start = out.advance(FRAME_BYTES.spans);
    for (let at = 0; at < FRAME_BYTES.spans; at += 4) out.view.setUint32(start + at, 0);
    this.attributes.arrange(span, fields);
    this.writeFacts(span, fields, cost);
    out.pointHere(start, SpanFrame.factsEnd);
    const otherResponseId = this.attributes.shape.responseIdPosition === 0 ? fields.responseId : null;
    if (otherResponseId !== null) out.pointHere(start, SpanFrame.responseId);
    out.optionalString(otherResponseId);
    this.writeDetails(span, fields);
    this.attributes.write(start, span, fields);
    writePricing(out, fields, cost);
    out.endRow(start);

    const facts = start + FRAME_BYTES.spans;
    out.bytes[facts + FactOffset.hasInput] = out.view.getUint32(start + SpanFrame.input) === 0 ? 0 : 1;
    out.bytes[facts + FactOffset.hasOutput] = out.view.getUint32(start + SpanFrame.output) === 0 ? 0 : 1;
    stampVersion(out, start, mayBeCall(fields.type, totalTokens(fields) > 0 || Boolean(cost?.usd)));
    if (fields.isOpen) {
      const at = facts + FactOffset.version;
      out.view.setBigUint64(at, whileOpen(out.view.getBigUint64(at, true)), true);
    }
    this.count++;
  }

  private writeFacts(span: DecodedSpan, fields: SpanFields, cost: Cost | null): void {
    const { out } = this;
    const source = span.attributes.source.bytes;
    out.hex(source, span.traceIdAt, TRACE_ID_BYTES);
    out.uint32(0);
    out.hex(source, span.spanIdAt, SPAN_ID_BYTES);
    // The version, and whether there is an input and an output, are known once the row is whole.
    out.advance(8);
    out.uint64(span.startTimeUnixNano);
    out.uint64(span.endTimeUnixNano - span.startTimeUnixNano);
    out.uint8(SPAN_TYPES.indexOf(fields.type));
    out.uint8(SPAN_STATUSES.indexOf(fields.failed ? 'error' : fields.isControlFlow ? 'unset' : span.status));
    out.bool(false);
    out.advance(2);
    out.string(this.project);
    const parentBytes = span.parentIdAt < 0 ? 0 : SPAN_ID_BYTES;
    out.varint(parentBytes * 2);
    out.hex(source, span.parentIdAt, parentBytes);
    out.string(span.name);
    out.string(span.scopeName);
    out.optionalString(fields.service);
    out.optionalString(fields.environment);
    out.optionalString(fields.provider);
    out.optionalString(fields.model);
    out.optionalString(fields.requestModel);
    out.nullableFloat64(fields.ttftMs);
    writeTokens(out, fields);
    if (out.present(cost)) out.whole64(Math.round(cost.usd * PICO_PER_USD));
    if (out.present(cost)) out.uint8(COST_SOURCES.indexOf(cost.source));
    out.optionalString(fields.toolName);
    out.optionalString(fields.agentName);
    out.optionalString(fields.sessionId);
    out.optionalString(fields.userId);
    out.optionalString(fields.promptName);
    out.optionalString(fields.promptVersion);
    out.strings(fields.tags);
    out.uint8(usageFlagsOf(fields, cost));
  }

  private writeDetails(span: DecodedSpan, fields: SpanFields): void {
    const { out } = this;
    out.uint8(SPAN_KINDS.indexOf(span.kind));
    out.uint8(SPAN_STATUSES.indexOf(span.status));
    out.uint32(span.flags);
    out.optionalString(fields.release);
    out.optionalString(fields.operation);
    out.optionalString(fields.finishReason);
    const otherToolCallId = this.attributes.shape.toolCallIdPosition === 0 ? fields.toolCallId : null;
    out.optionalString(detailsOf(span, fields, otherToolCallId));
    this.origin.write(out, span.origin);
  }
}
