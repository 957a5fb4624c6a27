import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fastifyStatic from '@fastify/static';
import { RequestError } from '@spanhouse/model';
import type { FastifyInstance } from 'fastify';

const SECURITY_HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self' data: blob:",
    'media-src blob:',
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; '),
  'cross-origin-opener-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

export async function webAppRoutes(app: FastifyInstance, folder: string): Promise<void> {
  if (!existsSync(join(folder, 'index.html'))) {
    app.get('/', async () => {
      throw new RequestError('not_found', 'this build has no web UI; run `npm run build`');
    });
    return;
  }
  app.addHook('onRequest', async (_request, reply) => {
    reply.headers(SECURITY_HEADERS);
  });
  await app.register(fastifyStatic, {
    root: join(folder, 'assets'),
    prefix: '/assets/',
    // One route for each file that is there, so no path from a request reaches the file system.
    wildcard: false,
    index: false,
    // An asset's name holds a hash of its content.
    immutable: true,
    maxAge: '365d',
  });
  // Only the app's own paths, so that an exporter with a wrong URL gets an error and never a page.
  const sections = JSON.parse(readFileSync(join(folder, 'sections.json'), 'utf8')) as string[];
  for (const page of ['/', ...sections.flatMap((path) => [path, `${path}/*`])]) {
    app.get(page, (_request, reply) =>
      // npm gives every packed file one date, so validators made from it would not change with the version.
      reply
        .header('cache-control', 'no-cache')
        .sendFile('index.html', folder, { cacheControl: false, etag: false, lastModified: false }),
    );
  }
}
