import type { DraftAttributes } from './draft.ts';
import type { Random } from './random.ts';
import type { Trace } from './trace.ts';

/** One user's visit to an application. */
export interface Visit {
  random: Random;
  sessionId: string;
  userId: string;
  /** True after the release that comes half-way through the demo's days, which brings new prompts. */
  afterRelease: boolean;
}

/** Records one trace. */
export type Turn = (trace: Trace) => void;

export interface App {
  service: string;
  language: 'python' | 'nodejs';
  /** The turns of a visit, which run in order and share their state. */
  script(visit: Visit): Turn[];
}

/** What a trace's root says about whose it is. */
export const visitAttributes = (visit: Visit, tags: string[]): DraftAttributes => ({
  'gen_ai.conversation.id': visit.sessionId,
  'user.id': visit.userId,
  'tag.tags': tags,
});
