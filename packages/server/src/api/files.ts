import { Readable } from 'node:stream';
import type { FileReply } from '@spanhouse/features/core';
import { RequestError } from '@spanhouse/model';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';

const MAX_SILENCE_MS = 30_000;

/** Reads no faster than the operation takes the chunks, and leaves the stream open so that a refusal can be sent. */
async function* chunksOf(stream: Readable, maxBytes: number): AsyncGenerator<Uint8Array> {
  const chunks = stream.iterator({ destroyOnReturn: false }) as AsyncIterator<Buffer>;
  let timer: NodeJS.Timeout | undefined;
  const silence = (): Promise<never> =>
    new Promise((_, reject) => {
      const message = `no part of the file came for ${MAX_SILENCE_MS / 1000} s`;
      timer = setTimeout(() => reject(new RequestError('unavailable', message)), MAX_SILENCE_MS);
    });
  const closed = (): never => {
    throw new RequestError('bad_request', 'the connection closed before the file ended');
  };
  try {
    for (let bytes = 0; ;) {
      const { done, value } = await Promise.race([chunks.next().catch(closed), silence()]).finally(() =>
        clearTimeout(timer),
      );
      if (done) return;
      bytes += value.length;
      if (bytes > maxBytes) throw new RequestError('too_large', `the file is larger than ${maxBytes} bytes`);
      yield value;
    }
  } finally {
    // Many clients read no reply until they have finished writing.
    void chunks.return?.().then(() => stream.resume());
  }
}

/** Makes `app` hand a body of any type to its operation, as chunks of bytes. */
export function readFile(app: FastifyInstance, maxBytes: number): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _body, done) => done(null));
  app.addHook('preValidation', async (request: FastifyRequest, reply: FastifyReply) => {
    if (request.headers['content-type']?.startsWith('multipart/')) {
      throw new RequestError('unsupported_media_type', 'send the file itself as the body, not a multipart form');
    }
    const chunks = chunksOf(request.raw, maxBytes);
    // An operation may answer before it has read everything.
    reply.raw.once('close', () => chunks.return(undefined));
    request.body = Object.assign(chunks, { contentType: request.headers['content-type'] });
  });
}

/** A stream that fails closes the connection, so no client takes a part of the file for the whole. */
export function sendFile(reply: FastifyReply, { contentType, content, filename }: FileReply): FastifyReply {
  const name = encodeURIComponent(filename).replace(/['()*]/g, '_');
  reply.type(contentType).header('content-disposition', `attachment; filename*=UTF-8''${name}`);
  // It is what users sent, so a browser must never take it for a page of ours.
  reply.header('x-content-type-options', 'nosniff').header('content-security-policy', "default-src 'none'; sandbox");
  return reply.send(Readable.from(content, { objectMode: false }));
}
