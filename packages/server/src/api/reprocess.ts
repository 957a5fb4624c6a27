import { PassThrough } from 'node:stream';
import { RequestError } from '@spanhouse/model';
import { API_PREFIX, LAST_NS, type Reprocessing, reprocess } from '@spanhouse/model/api';
import type { FastifyInstance } from 'fastify';
import { toFailure } from '../statuses.ts';
import type { ApiContext } from './context.ts';
import { EVENT_STREAM_HEADERS, eventFrame } from './event-stream.ts';
import { serve } from './serve.ts';

const PROGRESS_MS = 1000;

export function reprocessRoute(app: FastifyInstance, context: ApiContext): void {
  const closing = new AbortController();
  app.addHook('preClose', async () => closing.abort());

  serve(app, reprocess, async ({ access: { project }, body }, reply) => {
    const { since = 0n, until = LAST_NS, dry_run, stream, ...filters } = body;
    const gone = new AbortController();
    reply.raw.once('close', () => gone.abort());
    const signal = AbortSignal.any([gone.signal, closing.signal]);
    await context.settle(project);

    let figures: Reprocessing | undefined;
    const onProgress = (latest: Reprocessing): void => {
      figures = latest;
    };
    const run = context
      .reprocess({ project, since, until, filters }, { dryRun: dry_run, signal, onProgress })
      .catch((error) => {
        throw signal.aborted
          ? new RequestError('unavailable', 'reprocessing was stopped; ask again to finish it')
          : error;
      });
    if (!stream) return run;

    const events = new PassThrough();
    // While the run waits its turn, a comment keeps proxies from closing the connection.
    const tell = (): unknown =>
      events.writableNeedDrain || events.write(figures ? eventFrame('progress', figures) : ':\n\n');
    const timer = setInterval(tell, PROGRESS_MS);
    tell();
    void run
      .then(
        (result) => eventFrame('done', result),
        (error) => {
          const { code, message } = toFailure(
            error,
            context.logger,
            `${reprocess.method} ${API_PREFIX}${reprocess.path}`,
          );
          return eventFrame('error', { error: { code, message } });
        },
      )
      .then((last) => {
        clearInterval(timer);
        events.end(last);
      });
    return reply.headers(EVENT_STREAM_HEADERS).send(events);
  });
}
