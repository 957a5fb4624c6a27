import { RequestError } from '@spanhouse/model';
import type { Lease } from './inflight.ts';
import type { MemoryPool } from './memory-pool.ts';

const GIVEN_UP = Buffer.alloc(0);

/** A request's body as it arrives. The limits apply to each chunk, so a refusal never waits for the rest. */
export class Upload {
  length = 0;
  private bytes: Buffer;

  constructor(
    readonly lease: Lease,
    private readonly pool: MemoryPool,
    private readonly maxBytes: number,
    declaredBytes: number,
  ) {
    this.checkSize(declaredBytes);
    // Only bytes that have arrived are charged, so a slow sender cannot reserve the budget.
    lease.check(declaredBytes);
    lease.resize(0);
    this.bytes = Buffer.from(pool.take(declaredBytes));
  }

  get memory(): ArrayBuffer {
    return this.bytes.buffer as ArrayBuffer;
  }

  append(chunk: Uint8Array): void {
    if (this.bytes === GIVEN_UP) throw new RequestError('bad_request', 'the connection closed before the body ended');
    const length = this.length + chunk.length;
    this.checkSize(length);
    this.lease.resize(length);
    if (length > this.bytes.length) {
      const grown = Buffer.from(this.pool.take(Math.min(length * 4, this.maxBytes)));
      this.bytes.copy(grown, 0, 0, this.length);
      this.pool.give(this.memory);
      this.bytes = grown;
    }
    this.bytes.set(chunk, this.length);
    this.length = length;
  }

  /** Claims the room that a compressed body will need, so that it is not inflated only to be refused. */
  reserve(bytes: number): void {
    try {
      this.lease.resize(bytes);
    } catch (error) {
      this.abort();
      throw error;
    }
  }

  /** Gives up a body that will not be ingested. */
  abort(): void {
    this.lease.release();
    this.pool.give(this.memory);
    this.bytes = GIVEN_UP;
    this.length = 0;
  }

  private checkSize(bytes: number): void {
    if (bytes <= this.maxBytes) return;
    throw new RequestError('too_large', `the request is larger than ${this.maxBytes} bytes (--max-request-bytes)`);
  }
}
