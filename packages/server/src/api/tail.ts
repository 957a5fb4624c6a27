import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { RequestError } from '@spanhouse/model';
import { API_PREFIX, tail } from '@spanhouse/model/api';
import { ProjectReader, Tail, type TailEvent } from '@spanhouse/store';
import type { FastifyInstance } from 'fastify';
import { toFailure } from '../statuses.ts';
import type { ApiContext } from './context.ts';
import { EVENT_STREAM_HEADERS, eventFrame } from './event-stream.ts';
import { mapperOf } from './reading.ts';
import { serve } from './serve.ts';

const POLL_MS = 1000;
const MAX_STREAMS = 64;
const MAX_STREAMS_PER_PROJECT = 32;
/** Every poll writes something, so a socket that is silent for this long has a reader that stopped. */
const STALL_MS = 120_000;

/** The next poll waits until the client has taken the last, so a slow one holds no more than one poll's rows. */
async function* frames(
  first: TailEvent[],
  poll: () => Promise<TailEvent[]>,
  signal: AbortSignal,
  context: ApiContext,
): AsyncGenerator<string> {
  try {
    for (let events = first; ; events = await poll()) {
      for (const [name, data] of events) yield eventFrame(name, data);
      if (events.length === 0) yield ':\n\n';
      await sleep(POLL_MS, undefined, { signal });
    }
  } catch (error) {
    if (signal.aborted) return;
    const { code, message } = toFailure(error, context.logger, `${tail.method} ${API_PREFIX}${tail.path}`);
    yield eventFrame('error', { error: { code, message } });
  }
}

export function tailRoute(app: FastifyInstance, context: ApiContext): void {
  const streams = new Map<AbortController, string>();
  let isClosing = false;
  app.addHook('preClose', async () => {
    isClosing = true;
    for (const stream of streams.keys()) stream.abort();
  });

  serve(app, tail, async (request, reply) => {
    const { project } = request.access;
    if (isClosing) throw new RequestError('unavailable', 'the server is stopping');
    const ofProject = [...streams.values()].filter((name) => name === project).length;
    if (streams.size >= MAX_STREAMS || ofProject >= MAX_STREAMS_PER_PROJECT) {
      throw new RequestError(
        'rate_limited',
        `a process serves ${MAX_STREAMS} live streams, and ${MAX_STREAMS_PER_PROJECT} per project`,
      );
    }
    const stream = new AbortController();
    const { signal } = stream;
    const end = (): void => {
      stream.abort();
      streams.delete(stream);
    };
    streams.set(stream, project);
    if (reply.raw.destroyed) end();
    reply.raw.once('close', end).setTimeout(STALL_MS, () => reply.raw.destroy());

    const source = new Tail(request.query);
    const mapper = await mapperOf(context, project);
    const poll = async (): Promise<TailEvent[]> => {
      await request.readmit();
      await context.settle(project);
      const reader = new ProjectReader(project, {
        db: context.db,
        limits: context.queryLimits,
        settle: context.settle,
        signal,
      });
      return source.poll({ reader, mapper });
    };
    const first = await poll();
    return reply
      .headers(EVENT_STREAM_HEADERS)
      .send(Readable.from(frames(first, poll, signal, context), { objectMode: false }));
  });
}
