/*
 * A synced insert costs about the same for ten spans as for a thousand, so small requests should wait for each other.
 * But a sender that waits for each reply would then send only once per wait, and a request does not say which kind
 * sent it. So it is tried. If requests keep coming during a wait, their senders are many or do not wait, and it goes
 * on. If they dry up, the wait ends at once, and is not tried again for a while.
 */

const RATE_WINDOW_MS = 3000;
/** With fewer requests in the window, too few would share an insert. */
const MIN_REQUESTS = 9;
/** So many senders that each wait for a reply could fill a group, so it proves nothing. */
const FEW_SENDERS = 4;
/** How many waits in a row may fail by chance, after one that worked. */
const TOLERATED_FAILURES = 2;
const FIRST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 64_000;

/** Decides how long small requests wait to share an insert. Its times are those of `performance.now`. */
export class InsertSharing {
  private arrivals: number[] = [];
  private wait: { began: number; gapMs: number; joinedBefore: number } | undefined;
  private tolerance = 0;
  private pauseMs = FIRST_PAUSE_MS;
  private pausedUntil = 0;

  constructor(private readonly maxWaitMs: number) {}

  arrived(now: number): void {
    this.arrivals.push(now);
    if ((this.arrivals[0] as number) < now - 2 * RATE_WINDOW_MS) this.arrivals = this.recent(now);
  }

  /** Until when `requests` small requests, the first of which came at `oldestAt`, should go on waiting. */
  waitUntil(now: number, requests: number, oldestAt: number): number {
    if (!this.wait) {
      if (this.maxWaitMs === 0 || now < this.pausedUntil) return now;
      const recent = this.recent(now);
      const spanMs = now - (recent[0] ?? now);
      if (recent.length < MIN_REQUESTS || spanMs < RATE_WINDOW_MS / 2) return now;
      this.wait = { began: now, gapMs: spanMs / recent.length, joinedBefore: requests };
    }
    const { began, gapMs, joinedBefore } = this.wait;
    // Chance seldom leaves a steady stream this far under half its rate.
    const driedUpAt = began + gapMs * (4 + 2 * Math.max(0, requests - joinedBefore));
    const fullAt = oldestAt + this.maxWaitMs;
    const until = Math.min(driedUpAt, fullAt);
    if (now >= until) this.judge(now, fullAt <= driedUpAt && requests > FEW_SENDERS);
    return until;
  }

  /** The insert has begun, whether or not the wait had run its course. */
  ended(): void {
    this.wait = undefined;
  }

  private recent(now: number): number[] {
    return this.arrivals.filter((at) => at > now - RATE_WINDOW_MS);
  }

  private judge(now: number, hasWorked: boolean): void {
    this.wait = undefined;
    if (hasWorked) {
      this.tolerance = TOLERATED_FAILURES;
      this.pauseMs = FIRST_PAUSE_MS;
    } else if (this.tolerance > 0) this.tolerance--;
    else {
      this.pausedUntil = now + this.pauseMs;
      this.pauseMs = Math.min(4 * this.pauseMs, LONGEST_PAUSE_MS);
    }
  }
}
