import type { Caller } from '@spanhouse/features/core';
import type { Deadline } from '@spanhouse/ingest';
import type { Access } from '@spanhouse/model';
import type { FastifyReply, FastifyRequest } from 'fastify';

/** What costs anything is worked out only when an operation asks for it. */
export class HttpCaller implements Caller {
  readonly deadline: Deadline;
  private over: AbortController | undefined;

  constructor(
    private readonly request: FastifyRequest,
    private readonly reply: FastifyReply,
    readonly access: Access = request.access,
  ) {
    this.deadline = request.deadline;
  }

  get address(): string {
    return this.request.ip ?? '';
  }

  get signal(): AbortSignal {
    if (!this.over) {
      this.over = new AbortController();
      if (this.reply.raw.destroyed) this.cancel();
      else this.reply.raw.once('close', () => this.cancel());
    }
    return this.over.signal;
  }

  cancel(): void {
    this.over ??= new AbortController();
    this.over.abort();
  }

  reauthorize(): Promise<void> {
    return this.request.reauthorize();
  }
}
