/** An OTLP value. Integers are `bigint` and doubles are `number`, so the type survives a round trip. */
export type AttributeValue =
  string | boolean | bigint | number | Uint8Array | null | AttributeValue[] | AttributeObject;

export interface AttributeObject {
  [key: string]: AttributeValue;
}

/**
 * Read access to attributes. A `Map` satisfies it. During ingestion `get` decodes a string on demand, so
 * asking for a prompt costs its length while `has` and `keys` cost nothing.
 */
export interface Attributes {
  readonly size: number;
  get(key: string): AttributeValue | undefined;
  has(key: string): boolean;
  keys(): Iterable<string>;
  /** False when the attribute is a string that holds none of these, which takes no decoding to tell. */
  mayHold?(key: string, words: readonly Uint8Array[]): boolean;
}

export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };
