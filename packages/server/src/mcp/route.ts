import { EncodedReply, invoke, type Operation, type Services } from '@spanhouse/features/core';
import { checkScope, RequestError } from '@spanhouse/model';
import type { FastifyInstance } from 'fastify';
import type { Gate } from '../access/gate.ts';
import { HttpCaller } from '../api/caller.ts';
import { cancellingOnClose } from '../api/index.ts';
import { readJson } from '../api/json-body.ts';
import { toFailure } from '../statuses.ts';
import type { CallApi } from './tool.ts';

/** Serves MCP without sessions, so that any process can answer any request. */
export function mcpRoute(app: FastifyInstance, services: Services, operations: readonly Operation[], gate: Gate): void {
  const cancelOnClose = cancellingOnClose(app);
  readJson(app);
  app.all('/mcp', { config: { scope: 'any' } }, async (request, reply) => {
    const { scope } = request.access;
    if (scope) checkScope(scope, 'app or read');

    const call: CallApi = async (route, input) => {
      try {
        const operation = operations.find((one) => one.route === route) as Operation;
        // An operator's project depends on the route, so each call is admitted as its own request would be.
        const access = await gate.admit(request.headers, route.scope === 'public' ? 'any' : route.scope);
        const caller = new HttpCaller(request, reply, access);
        if (operation.isLong) cancelOnClose(caller);
        const result = await invoke(services, operation, caller, input);
        return result instanceof EncodedReply ? JSON.parse(result.json.toString()) : result;
      } catch (error) {
        const { code, message } = toFailure(error, services.logger, `MCP ${route.method} ${route.path}`);
        throw new RequestError(code, message);
      }
    };
    // Loaded at the first request, since most processes never get one.
    const { answer } = await import('./http.ts');
    return answer(request, reply, { call, scope, version: services.version });
  });
}
