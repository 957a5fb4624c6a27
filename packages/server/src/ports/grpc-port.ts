import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { SecureContextOptions } from 'node:tls';
import { type Handlers, Port } from './port.ts';

const OTLP_PATH = /^\/v1\/(traces|logs|metrics)\/?(\?|$)/;

/**
 * Takes OTLP/HTTP too, since exporters often mix the two ports up. It serves nothing but OTLP, so it can be opened to
 * senders who must not reach the API.
 */
export function createGrpcPort(handlers: Handlers, like: Server, tls?: SecureContextOptions): Port {
  const http: RequestListener = (request, response) => {
    if (OTLP_PATH.test(request.url ?? '')) return handlers.http(request, response);
    request.resume();
    response
      .writeHead(404, { 'content-type': 'text/plain' })
      .end('This port takes only OTLP: gRPC, or POST /v1/traces and /v1/logs. The API and the web UI are on --port.\n');
  };
  const options = { requestTimeout: like.requestTimeout, keepAliveTimeout: like.keepAliveTimeout };
  const server = tls
    ? createSecureServer({ ...options, ...tls, ALPNProtocols: ['h2', 'http/1.1'] }, http)
    : createServer(options, http);
  return new Port(server, { ...handlers, http });
}
