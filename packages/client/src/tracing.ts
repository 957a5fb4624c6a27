// An experiment's root spans go through the JSON API, so they need no OpenTelemetry SDK. Where the application has one,
// its own spans fall under them.
import { context, type SpanContext, TraceFlags, trace } from '@opentelemetry/api';

/** Digits 9 to 16 of a trace that is not live traffic, and so sets off no rule, alert or guard. */
const OWN_TRACE_MARK = '5ba2405e';

const randomHex = (bytes: number): string =>
  Array.from(crypto.getRandomValues(new Uint8Array(bytes)), (byte) => byte.toString(16).padStart(2, '0')).join('');

export const newRoot = (): SpanContext => ({
  traceId: randomHex(4) + OWN_TRACE_MARK + randomHex(8),
  spanId: randomHex(8),
  traceFlags: TraceFlags.SAMPLED,
});

export const under = <T>(root: SpanContext, work: () => T): T =>
  context.with(trace.setSpanContext(context.active(), root), work);

export function activeTraceId(): string | undefined {
  const active = trace.getActiveSpan()?.spanContext();
  return active && trace.isSpanContextValid(active) ? active.traceId : undefined;
}

interface Provider {
  getDelegate?(): Provider;
  forceFlush?(): Promise<void>;
}

let lastFlush: Promise<unknown> = Promise.resolve();
let nextFlush: Promise<void> | undefined;

/** Sends the spans that have ended. Flushes take turns, since one does not wait for the spans that another has taken. */
export function flushSpans(): Promise<void> {
  if (!nextFlush) {
    nextFlush = lastFlush.then(() => {
      nextFlush = undefined;
      const provider = trace.getTracerProvider() as Provider;
      return (provider.getDelegate?.() ?? provider).forceFlush?.();
    });
    lastFlush = nextFlush.catch(() => {});
  }
  return nextFlush;
}
