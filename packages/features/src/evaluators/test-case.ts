import type { Json } from '@spanhouse/model';
import type { Figure } from './contract.ts';

export interface CalledTool {
  name: string;
  /** Undefined when they were not recorded. */
  arguments?: Json;
  result?: string;
}

export interface Steps {
  /** In the order of their start. */
  toolCalls: CalledTool[];
  /** The text of what was retrieved. */
  documents: string[];
}

/** What happened on the way to an output. */
export interface TraceFacts {
  /** Null is unknown. */
  figures: Record<Figure, number | null>;
  /** Asked for only by the kinds that need it, since it reads content. */
  steps(): Promise<Steps>;
}

/** What an evaluator looks at. Null and undefined both mean that there is none. */
export interface TestCase {
  input?: Json;
  output?: Json;
  expected?: Json;
  metadata?: Json;
  /** A session's turns. A judge reads it in place of the input and the output. */
  conversation?: string;
  trace?: TraceFacts | null;
  /** The traces that this was made from or is about. Erasing one of them erases the judge's trace too. */
  traceIds?: readonly string[];
}

/** The evaluator lacks something that it needs. The message is the reason that users see. */
export class Skip extends Error {}

export function required<Value>(value: Value | null | undefined, what: string): Value {
  if (value === null || value === undefined) throw new Skip(`there is no ${what}`);
  return value;
}
