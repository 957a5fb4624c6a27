import { once } from 'node:events';
import type { AddressInfo, Socket } from 'node:net';
import type { SecureContextOptions } from 'node:tls';
import cors from '@fastify/cors';
import type { Operation, Services } from '@spanhouse/features/core';
import { errorMessage, RequestError, SetupError } from '@spanhouse/model';
import fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import type { Gate } from './access/gate.ts';
import { guardRoutes } from './access/hook.ts';
import { apiRoutes } from './api/index.ts';
import { healthRoutes, type ReadinessCheck } from './health.ts';
import { langfuseRoutes } from './langfuse/index.ts';
import { mcpRoute } from './mcp/route.ts';
import { createGrpcPort } from './ports/grpc-port.ts';
import { type Handlers, Port } from './ports/port.ts';
import { serveGrpcCall } from './receiver/otlp-grpc.ts';
import { misdirected, otlpRoutes, sendOtlpFailure } from './receiver/otlp-http.ts';
import { countingRefusals } from './receiver/refusals.ts';
import { toFailure } from './statuses.ts';
import { webAppRoutes } from './web-app.ts';

export interface ServerOptions {
  host: string;
  port: number;
  /** When `fallback` is set and the port is taken, a free one stands in. */
  grpcPort: { port: number; fallback: boolean };
  tls?: SecureContextOptions;
  /** The origins of pages that may call the server; `*` for any. */
  corsOrigins: string[];
  roles: { api: boolean; receiver: boolean };
  services: Services;
  /** Those that this process serves. */
  operations: readonly Operation[];
  gate: Gate;
  checks: Record<string, ReadinessCheck>;
  webAppDir: string;
}

export interface RunningServer {
  port: number;
  grpcPort: number | null;
  /** Stops accepting, and resolves once the requests under way have been answered. */
  close(): Promise<void>;
}

/** Longer than a write's own deadline. */
const DRAIN_MS = 15_000;

function cannotListen(error: unknown, host: string, port: number, setting: string): SetupError {
  const { code } = error as NodeJS.ErrnoException;
  if (code === 'EADDRINUSE') {
    return new SetupError(
      `Port ${port} is in use. Stop what is using it, or choose another with ${setting} (0 for a free one).`,
    );
  }
  return new SetupError(`Cannot listen on ${host}:${port}: ${errorMessage(error)}. Check --host and ${setting}.`);
}

async function listenForGrpc({ server }: Port, { host, grpcPort, services }: ServerOptions): Promise<number> {
  const listen = async (port: number): Promise<number> => {
    await once(server.listen(port, host), 'listening');
    return (server.address() as AddressInfo).port;
  };
  try {
    return await listen(grpcPort.port);
  } catch (error) {
    if (!grpcPort.fallback) throw cannotListen(error, host, grpcPort.port, '--grpc-port');
    const port = await listen(0);
    services.logger.warn(
      { port },
      `Port ${grpcPort.port} is in use, so gRPC is on ${port}. Choose one with --grpc-port.`,
    );
    return port;
  }
}

function createApp({ tls, services, roles }: ServerOptions): FastifyInstance {
  const sendApiError = (error: unknown, request: FastifyRequest, reply: FastifyReply): FastifyReply => {
    const route = `${request.method} ${request.routeOptions.url}`;
    const { http, code, message, retryAfterSeconds } = toFailure(error, services.logger, route);
    // Fastify sets it when a body cannot be read, and HTTP/2 forbids it.
    if (request.raw.httpVersionMajor === 2) reply.removeHeader('connection');
    if (retryAfterSeconds !== undefined) reply.header('retry-after', retryAfterSeconds);
    return reply.code(http).type('application/json').send({ error: { code, message } });
  };
  const app = fastify({
    // A client that speaks both gets HTTP/1.1.
    ...(tls && { https: { ...tls, ALPNProtocols: ['http/1.1', 'h2'] } }),
    requestTimeout: 300_000,
    // Fastify's own reply while closing is not OTLP. Requests on open connections are served to the end instead.
    return503OnClosing: false,
    routerOptions: { ignoreTrailingSlash: true, ignoreDuplicateSlashes: true, maxParamLength: 4096 },
    frameworkErrors: sendApiError,
    clientErrorHandler: (error: Error & { code?: string }, socket: Socket) => {
      if (!socket.writable || socket.bytesWritten > 0) socket.destroy();
      else {
        const status = error.code === 'HPE_HEADER_OVERFLOW' ? '431 Request Header Fields Too Large' : '400 Bad Request';
        socket.end(`HTTP/1.1 ${status}\r\nConnection: close\r\n\r\n`, () => socket.destroy());
      }
    },
  }) as unknown as FastifyInstance;
  app.setErrorHandler(sendApiError);
  // Answered before the body is parsed, which may be protobuf.
  app.addHook('onRequest', async (request, reply) => {
    if (!request.is404 || request.method === 'OPTIONS') return;
    if (request.url.startsWith('/api/') || !(request.method === 'POST' || request.url.startsWith('/v1/'))) {
      const hint = roles.api ? 'see /api/v1/openapi.json' : 'this process has no api role';
      throw new RequestError('not_found', `there is no such route; ${hint}`);
    }
    return sendOtlpFailure(request, reply, toFailure(misdirected(request, roles.receiver), services.logger));
  });
  return app;
}

export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const { services, gate, roles, host, corsOrigins } = options;
  const { registry } = services;
  const refuse = countingRefusals(registry, services.logger);
  const app = createApp(options);
  const dependencies = { ingestor: services.ingestor, gate, refuse };
  const handlers: Handlers = {
    http: (request, response) => app.routing(request, response),
    ...(roles.receiver && { grpc: (stream, headers) => serveGrpcCall(stream, headers, dependencies) }),
  };
  const grpc = roles.receiver ? createGrpcPort(handlers, app.server, options.tls) : null;
  const ports = [new Port(app.server, handlers), ...(grpc ? [grpc] : [])];
  if (corsOrigins.length > 0) {
    await app.register(cors, {
      origin: corsOrigins.includes('*') ? '*' : corsOrigins,
      methods: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
      exposedHeaders: ['retry-after'],
      maxAge: 7200,
    });
  }
  guardRoutes(app, gate);
  healthRoutes(app, options.checks, registry);
  if (roles.receiver) await app.register(async (scope) => otlpRoutes(scope, services.ingestor, refuse));
  await app.register((scope) => apiRoutes(scope, services, options.operations), { prefix: '/api/v1' });
  await app.register((scope) => langfuseRoutes(scope, { services, gate, roles, refuse }));
  if (roles.api) await app.register(async (scope) => mcpRoute(scope, services, options.operations, gate));
  if (roles.api) await app.register((scope) => webAppRoutes(scope, options.webAppDir));
  await app.ready();

  const close = async (): Promise<void> => {
    const deadline = setTimeout(() => {
      for (const port of ports) port.destroy();
    }, DRAIN_MS);
    const drain = (): void => {
      for (const port of ports) port.drain();
    };
    drain();
    // A connection that was busy when closing began is not closed when it becomes idle.
    const reaper = setInterval(drain, 100);
    await Promise.all([app.close(), grpc && new Promise((done) => grpc.server.close(done))]);
    clearTimeout(deadline);
    clearInterval(reaper);
  };
  try {
    await app.listen({ host, port: options.port }).catch((error) => {
      throw cannotListen(error, host, options.port, '--port');
    });
    const grpcPort = grpc && (await listenForGrpc(grpc, options));
    return { port: (app.server.address() as AddressInfo).port, grpcPort, close };
  } catch (error) {
    await close();
    throw error;
  }
}
