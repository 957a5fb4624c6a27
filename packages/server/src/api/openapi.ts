import swagger from '@fastify/swagger';
import { ApiError, defineRoute, JsonObject, type Route } from '@spanhouse/model/api';
import type { FastifyInstance, RouteOptions } from 'fastify';
import { jsonSchemaTransform } from 'fastify-type-provider-zod';
import { z } from 'zod';

const getOpenApi = defineRoute({
  method: 'GET',
  path: '/openapi.json',
  scope: 'public',
  summary: 'This document',
  response: JsonObject,
});

/** A route of the contract as Fastify takes it: guarded by its scope, and described in the OpenAPI document. */
export function routeOptionsOf(route: Route): Omit<RouteOptions, 'handler'> {
  const { method, path, scope, summary, description, params, query, body, response, contentType } = route;
  return {
    method,
    url: path,
    config: { scope },
    exposeHeadRoute: false,
    schema: {
      operationId: method.toLowerCase() + path.replace(/[^a-z]+(.)/g, (_, letter: string) => letter.toUpperCase()),
      tags: [path.split('/')[1] as string],
      summary,
      description: [description, scope !== 'public' && scope !== 'any' && `Needs the ${scope} scope.`]
        .filter(Boolean)
        .join(' '),
      ...(scope === 'public' && { security: [] }),
      ...(params && { params }),
      ...(query && { querystring: query }),
      ...(body && { body }),
      ...(route.takesFile && { consumes: ['application/octet-stream'], body: z.string().meta({ format: 'binary' }) }),
      response: {
        200: contentType ? { content: { [contentType]: { schema: response } } } : response,
        default: ApiError,
      },
    },
    // `invoke` validates, for every transport.
    validatorCompiler: () => () => true,
    // Replies are typed by their schemas. Checking them again would double the cost of a large trace.
    serializerCompiler: () => JSON.stringify,
  };
}

/** Describes the routes that are registered after it. */
export async function describeRoutes(app: FastifyInstance, version: string): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Spanhouse', version, description: 'Traces, scores and costs of LLM and agent applications' },
      components: {
        securitySchemes: {
          bearer: { type: 'http', scheme: 'bearer' },
          apiKey: { type: 'apiKey', in: 'header', name: 'X-API-Key' },
        },
      },
      security: [{ bearer: [] }, { apiKey: [] }],
    },
    transform: jsonSchemaTransform,
  });
  app.route({ ...routeOptionsOf(getOpenApi), handler: async () => app.swagger() });
}
