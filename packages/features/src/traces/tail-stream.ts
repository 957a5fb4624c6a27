import { setTimeout as sleep } from 'node:timers/promises';
import { RequestError } from '@spanhouse/model';
import type { Call } from '../core/operation.ts';
import { readContextOf } from '../core/reading.ts';
import { EventStream, type StreamEvent } from '../core/replies.ts';
import { perProcess, type Services } from '../core/services.ts';
import type { tail } from './contract.ts';
import { Tail, type TailEvent } from './tail.ts';

const POLL_MS = 1000;
const MAX_STREAMS = 64;
const MAX_STREAMS_PER_PROJECT = 32;

const openStreams = perProcess(() => new Set<{ project: string }>());

/** Counts the stream until its signal aborts. */
function admit(services: Services, project: string, signal: AbortSignal): void {
  const streams = openStreams(services);
  const ofProject = [...streams].filter((stream) => stream.project === project).length;
  if (streams.size >= MAX_STREAMS || ofProject >= MAX_STREAMS_PER_PROJECT) {
    throw new RequestError(
      'rate_limited',
      `a process serves ${MAX_STREAMS} live streams, and ${MAX_STREAMS_PER_PROJECT} per project`,
    );
  }
  if (signal.aborted) return;
  const stream = { project };
  streams.add(stream);
  signal.addEventListener('abort', () => streams.delete(stream));
}

async function* polls(
  first: TailEvent[],
  poll: () => Promise<TailEvent[]>,
  signal: AbortSignal,
): AsyncGenerator<StreamEvent> {
  try {
    for (let events = first; ; events = await poll()) {
      yield* events.length > 0 ? events : [null];
      await sleep(POLL_MS, undefined, { signal });
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}

export async function streamTail(call: Call<typeof tail>, services: Services): Promise<EventStream> {
  const { project, caller } = call;
  admit(services, project, caller.signal);
  const source = new Tail(call.query);
  const poll = async (): Promise<TailEvent[]> => {
    await caller.reauthorize();
    await services.settle(project);
    return source.poll(await readContextOf(call, services));
  };
  return new EventStream(polls(await poll(), poll, caller.signal));
}
