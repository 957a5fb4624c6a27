import type { FastifyInstance } from 'fastify';

type Values = Record<string, string | undefined>;

/** The links that the SDKs print, under /project/:project, with the page that each leads to. */
const LINKS: Record<string, (values: Values) => string[]> = {
  '/traces/:trace': ({ trace = '' }) => ['traces', trace],
  '/sessions/:session': ({ session = '' }) => ['sessions', session],
  '/datasets/:dataset/runs/:run': ({ run = '' }) => ['experiments', run],
  '/experiments/results': ({ baseline = '' }) => ['experiments', String(baseline)],
};

export function linkRoutes(app: FastifyInstance): void {
  for (const [path, pageOf] of Object.entries(LINKS)) {
    app.get(`/project/:project${path}`, (request, reply) => {
      const values = { ...(request.query as Values), ...(request.params as Values) };
      const page = pageOf(values).map(encodeURIComponent).join('/');
      return reply.redirect(`/${page}?${new URLSearchParams({ project: values.project ?? '' })}`);
    });
  }
}
