import { RequestError } from '@spanhouse/model';

/** What a request costs besides its bytes, so that a flood of empty ones is bounded too. */
const OVERHEAD_BYTES = 16 << 10;
/** How long a project that found no room keeps its claim. A silent upload is dropped sooner than this. */
const CLAIM_MS = 35_000;
const MAX_CLAIMS = 1000;

/**
 * The bytes that unanswered requests hold in this process. One project may use them all, until another finds no room.
 * Then each is held to an equal share, which also ends the uploads under way of one that is over it.
 */
export class InflightBudget {
  held = 0;
  private readonly heldBy = new Map<string, number>();
  /** When each project last found no room, the earliest first. */
  private readonly claims = new Map<string, number>();

  constructor(
    readonly limit: number,
    private readonly now = (): number => performance.now(),
  ) {}

  /** Throws unless a request that holds `own` bytes may hold `wanted`. One that is alone always may. */
  check(project: string, own: number, wanted: number): void {
    const others = this.held - own;
    // While a request is converted, its body and its rows are both in memory.
    if (others > 0 && others + 2 * wanted > this.limit) {
      this.claims.delete(project);
      if (this.claims.size < MAX_CLAIMS) this.claims.set(project, this.now());
      throw new RequestError(
        'overloaded',
        `the ${this.limit} bytes for requests in flight are taken; try again (--max-inflight-bytes)`,
        1,
      );
    }
    const siblings = (this.heldBy.get(project) ?? 0) - own;
    if (siblings === 0 || siblings + wanted <= this.shareOf(project)) return;
    const message = `the project ${project} has more than its share of the bytes in flight; try again (--max-inflight-bytes)`;
    // Not `rate_limited`: no limit was set, and some exporters drop a batch on a 429.
    throw new RequestError('overloaded', message, 1);
  }

  add(project: string, bytes: number): void {
    this.held += bytes;
    const held = (this.heldBy.get(project) ?? 0) + bytes;
    if (held === 0) this.heldBy.delete(project);
    else this.heldBy.set(project, held);
  }

  private shareOf(project: string): number {
    for (const [claimant, at] of this.claims) {
      if (this.now() - at < CLAIM_MS) break;
      this.claims.delete(claimant);
    }
    return this.limit / (this.claims.size + (this.claims.has(project) ? 0 : 1));
  }
}

/** One request's share of the budget. */
export class Lease {
  private bytes = 0;

  constructor(
    private readonly budget: InflightBudget,
    private readonly project: string,
  ) {}

  /** Throws unless the request could hold `bytes` now. */
  check(bytes: number): void {
    this.budget.check(this.project, this.bytes, bytes + OVERHEAD_BYTES);
  }

  resize(bytes: number): void {
    if (bytes + OVERHEAD_BYTES > this.bytes) this.check(bytes);
    this.hold(bytes + OVERHEAD_BYTES);
  }

  release(): void {
    this.hold(0);
  }

  private hold(bytes: number): void {
    this.budget.add(this.project, bytes - this.bytes);
    this.bytes = bytes;
  }
}
