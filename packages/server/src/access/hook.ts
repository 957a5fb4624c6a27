import { Deadline } from '@spanhouse/ingest';
import type { Access, RequiredScope } from '@spanhouse/model';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Gate } from './gate.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** What a caller needs. Every route under /api and /v1 must say. */
    scope?: RequiredScope;
    /** For a route whose callers present their key in another way. */
    admit?(request: FastifyRequest, scope: Exclude<RequiredScope, 'public'>): Promise<Access>;
  }
  interface FastifyRequest {
    /** Set on every route whose scope is not public. */
    access: Access;
    /** Runs from the request's arrival, so that a write's wait includes the look-up of its key. */
    deadline: Deadline;
    /** Checks the key again, for a reply that goes on for long. Throws once the key is revoked. */
    reauthorize(): Promise<void>;
  }
}

/** A load balancer may ask under any name, and learns nothing. */
const PROBES = new Set<string | undefined>(['/healthz', '/readyz']);

export function guardRoutes(app: FastifyInstance, gate: Gate): void {
  app.decorateRequest('access');
  app.decorateRequest('deadline');
  app.decorateRequest('reauthorize', async function (this: FastifyRequest) {
    const { scope = 'public', admit } = this.routeOptions.config;
    if (scope !== 'public') this.access = await (admit?.(this, scope) ?? gate.admit(this.headers, scope));
  });
  app.addHook('onRoute', ({ url, config }) => {
    if (/^\/(api|v1)\//.test(url) && !config?.scope) throw new Error(`the route ${url} does not declare a scope`);
  });
  app.addHook('onRequest', async (request) => {
    const { url, config } = request.routeOptions;
    request.deadline = new Deadline();
    if (!PROBES.has(url)) gate.checkSite(request.headers, config.scope ?? 'public');
    await request.reauthorize();
  });
  app.addHook('onSend', (_request, reply, payload, done) => {
    if (reply.statusCode === 401) reply.header('www-authenticate', 'Bearer');
    done(null, payload);
  });
}
