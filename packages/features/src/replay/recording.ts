import { RequestError } from '@spanhouse/model';
import type { FilterContext } from '@spanhouse/store/query';
import type { SpanDetail, TraceSpan } from '../traces/contract.ts';
import { describeTrace, locateOrFail, readSpanDetail } from '../traces/index.ts';
import { MAX_STEPS } from './contract.ts';

const MAX_CHARACTERS = 64 * 1024 * 1024;
const READS_AT_ONCE = 4;

/** A stored trace, and the part of it that is to be replayed. */
export class Recording {
  private readonly details = new Map<string, Promise<SpanDetail>>();
  private characters = 0;

  private constructor(
    readonly context: FilterContext,
    readonly traceId: string,
    /** In tree order. */
    readonly spans: TraceSpan[],
    /** The span that was asked for, or the root. */
    readonly top: TraceSpan,
    /** It and all below it, or the whole trace. */
    readonly part: TraceSpan[],
  ) {}

  static async load(context: FilterContext, traceId: string, spanId: string | undefined): Promise<Recording> {
    const { trace, spans } = await describeTrace(context.reader, await locateOrFail(context.reader, traceId));
    const top = spans.find((span) => span.span_id === (spanId ?? trace.root_span_id));
    if (!top) throw new RequestError('not_found', `the trace has no span ${spanId}`);
    return new Recording(context, traceId, spans, top, spanId ? subtreeOf(spans, top) : spans);
  }

  /** From the top of the tree down to the span's parent. */
  ancestorsOf(span: TraceSpan): TraceSpan[] {
    const above: TraceSpan[] = [];
    for (const other of this.spans.slice(0, this.spans.indexOf(span))) above[other.depth] = other;
    return above.slice(0, span.depth);
  }

  detailOf(spanId: string): Promise<SpanDetail> {
    const read = async (): Promise<SpanDetail> => {
      const detail = await readSpanDetail(this.context.reader, this.context.mapper, this.traceId, spanId);
      this.characters += (detail.input?.length ?? 0) + (detail.output?.length ?? 0);
      if (this.characters > MAX_CHARACTERS) throw tooMuch(`${MAX_CHARACTERS} characters of content`);
      return detail;
    };
    if (!this.details.has(spanId)) this.details.set(spanId, read());
    return this.details.get(spanId) as Promise<SpanDetail>;
  }

  /** Of two spans that describe one model call, the one that has its messages is read. */
  async contentOf(span: TraceSpan): Promise<SpanDetail> {
    const own = await this.detailOf(span.span_id);
    if (span.type !== 'generation' || own.input_messages.length > 0) return own;
    const twin = this.spans.find(({ not_counted: why }) => why?.reason === 'duplicate' && why.span_id === span.span_id);
    return twin ? this.detailOf(twin.span_id) : own;
  }

  async contentOfAll(spans: readonly TraceSpan[]): Promise<SpanDetail[]> {
    if (spans.length > MAX_STEPS) throw tooMuch(`${MAX_STEPS} steps`);
    const details: SpanDetail[] = [];
    for (let at = 0; at < spans.length; at += READS_AT_ONCE) {
      details.push(...(await Promise.all(spans.slice(at, at + READS_AT_ONCE).map((span) => this.contentOf(span)))));
    }
    return details;
  }
}

const tooMuch = (limit: string): RequestError =>
  new RequestError('too_large', `a replay reads ${limit} at most; choose a part of the trace with span_id`);

export function subtreeOf(spans: TraceSpan[], top: TraceSpan): TraceSpan[] {
  const from = spans.indexOf(top);
  const end = spans.findIndex((span, at) => at > from && span.depth <= top.depth);
  return spans.slice(from, end < 0 ? undefined : end);
}

/** Each model call once, in the order that they began. */
export function modelCallsIn(spans: readonly TraceSpan[]): TraceSpan[] {
  const generations = spans.filter((span) => span.type === 'generation');
  const counted = generations.filter((span) => span.counted);
  return (counted.length > 0 ? counted : generations).sort((a, b) => a.start_time.localeCompare(b.start_time));
}

export const textOf = ({ output_messages }: SpanDetail): string =>
  output_messages
    .flatMap(({ parts }) => parts.filter((part) => part.type === 'text').map((part) => String(part.content)))
    .join('');

/** What stands in the way of a faithful replay, found before anything is spent. */
export class Gaps {
  readonly found = new Set<string>();

  lookAt(what: string, content: unknown): void {
    const mark = /[[<]REDACTED(?::[\w.-]+)?[\]>]/.exec(JSON.stringify(content) ?? '')?.[0];
    if (mark) this.found.add(`${what} was redacted, and holds ${mark}`);
  }

  /** Gives them as warnings if they are allowed. */
  settle(areAllowed: boolean): string[] {
    const found = [...this.found];
    if (areAllowed || found.length === 0) return found;
    throw new RequestError(
      'bad_request',
      `${found.slice(0, 5).join('; ')}. Nothing was spent; set allow_incomplete to replay it as it is`,
    );
  }
}
