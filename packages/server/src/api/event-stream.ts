import { Readable } from 'node:stream';
import type { EventStream } from '@spanhouse/features/core';
import type { FastifyReply } from 'fastify';
import type { Failure } from '../statuses.ts';

const HEADERS = {
  'content-type': 'text/event-stream; charset=utf-8',
  'cache-control': 'no-store',
  'x-accel-buffering': 'no',
};
/** Every stream writes something each few seconds, so a socket that is silent for this long has a reader that stopped. */
const STALL_MS = 120_000;
/** A comment, which keeps proxies from closing the connection. */
const KEEP_ALIVE = ':\n\n';

const frame = (name: string, data: unknown): string => `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;

async function* frames({ events }: EventStream, explain: (error: unknown) => Failure): AsyncGenerator<string> {
  try {
    for await (const event of events) yield event ? frame(...event) : KEEP_ALIVE;
  } catch (error) {
    const { code, message } = explain(error);
    yield frame('error', { error: { code, message } });
  }
}

/** As server-sent events. */
export function sendEvents(
  reply: FastifyReply,
  stream: EventStream,
  explain: (error: unknown) => Failure,
): FastifyReply {
  reply.raw.setTimeout(STALL_MS, () => reply.raw.destroy());
  return reply.headers(HEADERS).send(Readable.from(frames(stream, explain), { objectMode: false }));
}
