import { EncodedReply, EventStream, FileReply, invoke, type Operation, type Services } from '@spanhouse/features/core';
import { RequestError } from '@spanhouse/model';
import { API_PREFIX } from '@spanhouse/model/api';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { toFailure } from '../statuses.ts';
import { HttpCaller } from './caller.ts';
import { sendEvents } from './event-stream.ts';
import { readFile, sendFile } from './files.ts';
import { readJson, readJsonAsTelemetry } from './json-body.ts';
import { describeRoutes, routeOptionsOf } from './openapi.ts';

function sendEncoded(request: FastifyRequest, reply: FastifyReply, { json, etag }: EncodedReply): FastifyReply {
  if (etag) {
    reply.header('etag', etag).header('cache-control', 'private, no-cache');
    // The header may be a list, and a proxy that compresses makes the tag weak.
    if (request.headers['if-none-match']?.includes(etag)) return reply.code(304).send();
  }
  return reply.type('application/json; charset=utf-8').send(json);
}

/** Gives a function that has a caller cancelled when the server stops. */
export function cancellingOnClose(app: FastifyInstance): (caller: HttpCaller) => void {
  const callers = new Set<HttpCaller>();
  let isClosing = false;
  app.addHook('preClose', async () => {
    isClosing = true;
    for (const caller of callers) caller.cancel();
  });
  return (caller) => {
    if (isClosing) throw new RequestError('unavailable', 'the server is stopping');
    if (caller.signal.aborted) return;
    callers.add(caller);
    caller.signal.addEventListener('abort', () => callers.delete(caller));
  };
}

/** Gives each operation its route. Registered under /api/v1. */
export async function apiRoutes(
  app: FastifyInstance,
  services: Services,
  operations: readonly Operation[],
): Promise<void> {
  await describeRoutes(app, services.version);
  const cancelOnClose = cancellingOnClose(app);
  const addRoute = (scope: FastifyInstance, operation: Operation): void => {
    const { method, path } = operation.route;
    scope.route({
      ...routeOptionsOf(operation.route),
      async handler(request, reply) {
        const caller = new HttpCaller(request, reply);
        if (operation.isLong) cancelOnClose(caller);
        const result = await invoke(services, operation, caller, request);
        if (result instanceof EncodedReply) return sendEncoded(request, reply, result);
        if (result instanceof FileReply) return sendFile(reply, result);
        if (!(result instanceof EventStream)) return result;
        return sendEvents(reply, result, (error) =>
          toFailure(error, services.logger, `${method} ${API_PREFIX}${path}`),
        );
      },
    });
  };
  for (const operation of operations) {
    const { telemetry, route, maxBodyBytes } = operation;
    if (route.method === 'GET') {
      addRoute(app, operation);
      continue;
    }
    // In a scope of its own, because it reads its body its own way.
    await app.register(async (scope) => {
      if (route.takesFile) readFile(scope, maxBodyBytes ?? 0);
      else if (telemetry) readJsonAsTelemetry(scope, services, telemetry.longIntegerMark);
      else readJson(scope, maxBodyBytes);
      addRoute(scope, operation);
    });
  }
}
