import type { DraftAttributes, DraftSpan, Scope } from './draft.ts';
import type { Random } from './random.ts';

export const APP_SCOPE: Scope = { name: 'demo.agents', version: '1.4.0' };

/** A failure inside the imagined application. Every span that it passes through records it. */
export class Failure extends Error {
  constructor(
    readonly type: string,
    message: string,
    readonly frame: string,
  ) {
    super(message);
  }
}

/** Runs `body` as an application's own try block would, and returns the failure that it caught. */
export function attempt(body: () => void): Failure | undefined {
  try {
    body();
    return undefined;
  } catch (error) {
    if (error instanceof Failure) return error;
    throw error;
  }
}

export interface SpanStart {
  name: string;
  kind?: DraftSpan['kind'];
  scope?: Scope;
  attributes: DraftAttributes;
}

/** Records one trace against a clock of its own, which moves only when `wait` is called. */
export class Trace {
  readonly spans: DraftSpan[] = [];
  readonly #id: string;
  #open: DraftSpan | undefined;

  constructor(
    readonly random: Random,
    readonly resource: DraftAttributes,
    public nowMs: number,
    /** The chance that a model provider turns a call away. */
    readonly overload: number,
  ) {
    this.#id = random.hex(32);
  }

  wait(medianMs: number): void {
    this.nowMs += this.random.logNormal(medianMs);
  }

  span<T>(start: SpanStart, body: (span: DraftSpan) => T): T {
    const parent = this.#open;
    this.wait(0.6);
    const span: DraftSpan = {
      kind: 'internal',
      scope: APP_SCOPE,
      ...start,
      resource: this.resource,
      traceId: this.#id,
      spanId: this.random.hex(16),
      parentSpanId: parent?.spanId,
      startMs: this.nowMs,
      endMs: this.nowMs,
      events: [],
    };
    this.#open = span;
    try {
      return body(span);
    } catch (error) {
      if (error instanceof Failure) this.#fail(span, error);
      throw error;
    } finally {
      this.wait(0.4);
      span.endMs = this.nowMs;
      this.#open = parent;
      this.spans.push(span);
    }
  }

  /** A span without children that takes about `medianMs`. */
  step(start: SpanStart, medianMs: number): void {
    this.span(start, () => this.wait(medianMs));
  }

  /** Starts every branch now, and goes on when the slowest is done. */
  parallel(branches: readonly (() => void)[]): void {
    const startMs = this.nowMs;
    let endMs = startMs;
    for (const branch of branches) {
      this.nowMs = startMs;
      branch();
      endMs = Math.max(endMs, this.nowMs);
    }
    this.nowMs = endMs;
  }

  /** Adds an event to the span that is open. */
  event(name: string, attributes: DraftAttributes): void {
    this.#open?.events?.push({ name, timeMs: this.nowMs, attributes });
  }

  #fail(span: DraftSpan, { type, message, frame }: Failure): void {
    span.error = message;
    span.attributes['error.type'] = type;
    this.event('exception', {
      'exception.type': type,
      'exception.message': message,
      'exception.stacktrace': `Traceback (most recent call last):\n  File "app/agent.py", line 88, in run\n  ${frame}\n${type}: ${message}`,
    });
  }
}
