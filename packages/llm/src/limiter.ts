// Shares a connection's concurrency. A free slot goes to an interactive call before a background one, and among
// projects to the one with the fewest calls in flight, in turn. A call in flight is never interrupted.
import { RequestError } from '@spanhouse/model';
import type { Mode } from './types.ts';

/** For each project. Background calls have no bound, since their callers have one and can abort. */
export const MAX_INTERACTIVE_WAITING = 100;

interface Share extends Record<Mode, Set<() => void>> {
  inFlight: number;
  pauses: number;
  lastTurn: number;
}

export type Outcome = 'ok' | 'rate_limited' | 'timeout' | 'error' | 'aborted';

export class Limiter {
  inFlight = 0;
  waiting = 0;
  private readonly shares = new Map<string, Share>();
  private window: number;
  private turn = 0;
  private turnAtLastCut = 0;

  constructor(private readonly most: number) {
    this.window = most;
  }

  get limit(): number {
    return Math.floor(this.window);
  }

  /** Resolves to the function that frees the slot. */
  async acquire(project: string, mode: Mode, signal?: AbortSignal): Promise<(outcome: Outcome) => void> {
    signal?.throwIfAborted();
    const share = this.shareOf(project);
    const queue = share[mode];
    if (mode === 'interactive' && queue.size >= MAX_INTERACTIVE_WAITING) {
      throw new RequestError('overloaded', `${queue.size} runs of this project already wait for the connection`, 1);
    }
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        queue.delete(start);
        this.waiting--;
        signal?.removeEventListener('abort', abort);
      };
      const abort = (): void => {
        leave();
        reject(signal?.reason);
      };
      const start = (): void => {
        leave();
        const turn = ++this.turn;
        share.lastTurn = turn;
        share.inFlight++;
        this.inFlight++;
        resolve((outcome) => this.release(share, turn, outcome));
      };
      signal?.addEventListener('abort', abort);
      queue.add(start);
      this.waiting++;
      this.admit();
    });
  }

  /** Holds back a project's background calls, which would only meet the same 429, until the result is called. */
  pause(project: string): () => void {
    const share = this.shareOf(project);
    share.pauses++;
    return () => {
      share.pauses--;
      this.admit();
    };
  }

  private release(share: Share, turn: number, outcome: Outcome): void {
    share.inFlight--;
    this.inFlight--;
    if (outcome === 'ok') this.window = Math.min(this.most, this.window + 1 / this.limit);
    // Calls that were sent together are refused together, and count as one sign.
    if (outcome === 'rate_limited' && turn > this.turnAtLastCut) {
      this.window = Math.max(1, this.window / 2);
      this.turnAtLastCut = this.turn;
    }
    this.admit();
  }

  private admit(): void {
    while (this.waiting > 0 && this.inFlight < this.limit) {
      const start = this.next('interactive') ?? this.next('background');
      if (!start) return;
      start();
    }
  }

  private next(mode: Mode): (() => void) | undefined {
    let best: Share | undefined;
    for (const share of this.shares.values()) {
      if (share[mode].size === 0 || (mode === 'background' && share.pauses > 0)) continue;
      if (!best || (share.inFlight - best.inFlight || share.lastTurn - best.lastTurn) < 0) best = share;
    }
    return best?.[mode].values().next().value;
  }

  private shareOf(project: string): Share {
    let share = this.shares.get(project);
    if (!share) {
      share = { interactive: new Set(), background: new Set(), inFlight: 0, pauses: 0, lastTurn: 0 };
      this.shares.set(project, share);
    }
    return share;
  }
}
