import type { Mode } from '@spanhouse/llm';
import type { Services } from '../../core/services.ts';
import type { ConfigOf, Evaluator, EvaluatorKind } from '../contract.ts';
import type { TestCase } from '../test-case.ts';

export interface EvaluateOptions {
  project: string;
  signal: AbortSignal;
  /** The default is `background`, which waits out a provider's 429s. */
  mode?: Mode;
  /** Told why, whenever a call has to wait and try again. */
  onWait?(cause: string): void;
}

/** What is known of an evaluation even when it then fails. A kind fills it in as it goes. */
export interface Receipt {
  costUsd: number | null;
  judgeTraceId: string | null;
  evidence: string | null;
}

export interface Context extends EvaluateOptions {
  services: Services;
  evaluator: Evaluator;
  receipt: Receipt;
}

export interface Verdict {
  value: number;
  reason: string;
  evidence?: string;
}

export interface Kind<Name extends EvaluatorKind> {
  /** Refuses a config that could never work, before it is saved. */
  check?(config: ConfigOf<Name>, where: Pick<Context, 'services' | 'project'>): unknown;
  /** Throws `Skip` when it lacks something, and anything else when it fails. */
  score(config: ConfigOf<Name>, testCase: TestCase, context: Context): Verdict | Promise<Verdict>;
}
