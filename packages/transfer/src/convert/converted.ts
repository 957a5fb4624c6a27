import type { Json } from '@spanhouse/model';
import type { OtlpKeyValue, OtlpScope, OtlpSpan, OtlpTraceRequest } from '@spanhouse/otlp';
import { BadRecord, isObject, type JsonObject } from './values.ts';

export interface Converted {
  /** OTLP JSON requests. */
  requests: object[];
  /** What was left out, and why. */
  faults: string[];
  /** The form is one that a program prints among its other output. */
  isPrinted?: boolean;
}

/** Gives null for an object that is not in its form. */
export type Converter = (document: JsonObject) => Converted | null;

export interface SpanWithOrigin {
  resource: OtlpKeyValue[];
  schemaUrl?: string;
  scope: OtlpScope;
  span: OtlpSpan;
}

const MAX_ID_CHARS = 64;

/** Collects the spans of one object, and the faults of those that cannot be converted. */
export class SpanCollector {
  readonly faults: string[] = [];
  private readonly groups = new Map<string, OtlpTraceRequest['resourceSpans'][number]>();

  /** `noun` and `id` name the record in a fault. */
  add(noun: string, id: Json | undefined, convert: () => SpanWithOrigin): void {
    try {
      const { resource, schemaUrl, scope, span } = convert();
      const key = JSON.stringify([resource, schemaUrl, scope]);
      const spans = this.groups.get(key)?.scopeSpans[0]?.spans;
      if (spans) spans.push(span);
      else
        this.groups.set(key, { resource: { attributes: resource }, schemaUrl, scopeSpans: [{ scope, spans: [span] }] });
    } catch (error) {
      const name = typeof id === 'string' ? JSON.stringify(id.slice(0, MAX_ID_CHARS)) : 'without an id';
      this.faults.push(`${noun} ${name}: ${causeOf(error)}`);
    }
  }

  /** The objects in a list of records. Anything else in it is a fault. */
  objects(list: Json[], noun: string): JsonObject[] {
    const objects = list.filter(isObject);
    const others = list.length - objects.length;
    if (others > 0)
      this.faults.push(`${others} of its ${noun}s ${others === 1 ? 'is not an object' : 'are not objects'}`);
    return objects;
  }

  result(): Converted {
    return {
      requests: this.groups.size > 0 ? [{ resourceSpans: [...this.groups.values()] }] : [],
      faults: this.faults,
    };
  }
}

/** Rethrows an error that the input did not cause. */
export function causeOf(error: unknown): string {
  if (error instanceof BadRecord) return error.message;
  if (error instanceof RangeError) return 'a value in it is too long or nested too deeply';
  throw error;
}
