// The routes that Langfuse's SDKs call, each a translation to Spanhouse's own operations.
import type { Services } from '@spanhouse/features/core';
import { watchForRuns } from '@spanhouse/features/langfuse-runs';
import { type Access, RequestError } from '@spanhouse/model';
import type { FastifyContextConfig, FastifyInstance } from 'fastify';
import type { Gate } from '../access/gate.ts';
import { HttpCaller } from '../api/caller.ts';
import { readFile } from '../api/files.ts';
import { readJson, readJsonAsTelemetry } from '../api/json-body.ts';
import { otlpRoutes } from '../receiver/otlp-http.ts';
import type { Refuse } from '../receiver/refusals.ts';
import { toFailure } from '../statuses.ts';
import { datasetRoutes } from './datasets.ts';
import { linkRoutes } from './links.ts';
import { admitSigned, mediaRoutes } from './media.ts';
import { promptRoutes } from './prompts.ts';
import { Client, type LangfuseRoute, PREFIX } from './route.ts';
import { runRoutes } from './runs.ts';
import { scoreRoutes } from './scores.ts';

export interface LangfuseOptions {
  services: Services;
  gate: Gate;
  roles: { api: boolean; receiver: boolean };
  refuse: Refuse;
}

const MAX_BODY_BYTES = 32 * 1024 * 1024;

const ROUTES: LangfuseRoute[] = [
  {
    method: 'GET',
    path: '/health',
    scope: 'public',
    onReceivers: true,
    handle: async ({ client }) => ({ status: 'OK', version: client.services.version }),
  },
  {
    method: 'GET',
    path: '/projects',
    scope: 'any',
    onReceivers: true,
    async handle({ client: { project } }) {
      if (!project) throw new RequestError('forbidden', "an operator key has no project; use a project's key");
      return {
        data: [{ id: project, name: project, organization: { id: 'spanhouse', name: 'Spanhouse' }, metadata: {} }],
      };
    },
  },
  ...scoreRoutes,
  ...mediaRoutes,
  ...promptRoutes,
  ...datasetRoutes,
  ...runRoutes,
];

/** The SDKs send `public:secret` as Basic credentials. The secret is the key. */
const admitBasic =
  (gate: Gate): FastifyContextConfig['admit'] =>
  ({ headers }, scope) => {
    const [, encoded] = /^basic +(\S+)$/i.exec(headers.authorization ?? '') ?? [];
    const secret = encoded && Buffer.from(encoded, 'base64').toString().split(':').at(-1);
    return gate.admit(secret ? { 'x-api-key': secret, ...headers } : headers, scope);
  };

const NOBODY: Access = { project: '', scope: null, actor: 'anonymous' };

function addRoute(app: FastifyInstance, route: LangfuseRoute, { services, gate }: LangfuseOptions): void {
  const { method, path, scope, body, isSigned } = route;
  if (body === 'file') readFile(app, Number.POSITIVE_INFINITY);
  else if (body === 'telemetry') readJsonAsTelemetry(app, services, '');
  else readJson(app, MAX_BODY_BYTES);
  app.route({
    method,
    url: PREFIX + path,
    config: { scope, admit: isSigned ? admitSigned(gate) : admitBasic(gate) },
    exposeHeadRoute: false,
    async handler(request, reply) {
      request.access ??= NOBODY;
      const client = new Client(services, new HttpCaller(request, reply));
      const params = request.params as Record<string, string>;
      return (await route.handle({ client, gate, params, request, reply })) ?? reply.code(204).send();
    },
  });
}

export async function langfuseRoutes(app: FastifyInstance, options: LangfuseOptions): Promise<void> {
  const { services, gate, roles, refuse } = options;
  app.setErrorHandler((error, request, reply) => {
    const route = `${request.method} ${request.routeOptions.url}`;
    const { http, code, message, retryAfterSeconds } = toFailure(error, services.logger, route);
    if (request.raw.httpVersionMajor === 2) reply.removeHeader('connection');
    if (retryAfterSeconds !== undefined) reply.header('retry-after', retryAfterSeconds);
    return reply.code(http).type('application/json').send({ message, error: code });
  });
  app.addHook('onResponse', async ({ access }, { statusCode }) => {
    if (access && statusCode < 300) watchForRuns(services, access.project);
  });
  if (roles.receiver) {
    const config = { admit: admitBasic(gate) };
    await app.register(async (scope) => otlpRoutes(scope, services.ingestor, refuse, config), {
      prefix: `${PREFIX}/otel`,
    });
  }
  for (const route of ROUTES) {
    if (roles.api || (roles.receiver && route.onReceivers))
      await app.register(async (scope) => addRoute(scope, route, options));
  }
  if (roles.api) linkRoutes(app);

  const lacking = (['api', 'receiver'] as const).filter((role) => !roles[role]);
  const where = lacking.length > 0 ? `this process, which has no ${lacking.join(' or ')} role` : 'Spanhouse';
  // Before the body is parsed, which may be protobuf.
  const notServed = async (): Promise<never> => {
    throw new RequestError('not_found', `this route of Langfuse's API is not served by ${where}; see docs/langfuse.md`);
  };
  app.route({
    method: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
    url: `${PREFIX}/*`,
    config: { scope: 'public' },
    onRequest: notServed,
    handler: notServed,
  });
}
