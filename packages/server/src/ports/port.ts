import type { RequestListener, Server } from 'node:http';
import { createServer, type IncomingHttpHeaders, type ServerHttp2Session, type ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { serveAsHttp1 } from './http2-request.ts';
import { detectProtocol } from './preface.ts';

const STREAM_WINDOW_BYTES = 1 << 20;
const SESSION_WINDOW_BYTES = 4 << 20;
const HTTP2_OPTIONS = {
  settings: { initialWindowSize: STREAM_WINDOW_BYTES, maxFrameSize: 1 << 18, maxConcurrentStreams: 256 },
};

export interface Handlers {
  /** The same handler as the HTTP/1.1 server has. */
  http: RequestListener;
  /** Without it, a gRPC call is a request like any other. */
  grpc?: (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => void;
}

/**
 * Makes an HTTP/1.1 server take HTTP/2 as well, in cleartext or over TLS. The HTTP/1.1 server must never see an HTTP/2
 * connection: it would go on waiting for that connection's headers, and cut it when they are overdue.
 */
export class Port {
  private readonly undecided = new Set<Socket>();
  private readonly sessions = new Set<ServerHttp2Session>();
  private isDraining = false;

  constructor(
    readonly server: Server,
    { http, grpc }: Handlers,
  ) {
    const http2 = createServer(HTTP2_OPTIONS)
      .on('session', (session: ServerHttp2Session) => {
        this.sessions.add(session.once('close', () => this.sessions.delete(session)));
        session.setLocalWindowSize(SESSION_WINDOW_BYTES);
      })
      .on('stream', (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => {
        // A client that goes away is seen as a body that ends early.
        stream.on('error', () => {});
        if (grpc && headers['content-type']?.startsWith('application/grpc')) grpc(stream, headers);
        else serveAsHttp1(stream, headers, http, server.requestTimeout);
      });

    const event = server instanceof TlsServer ? 'secureConnection' : 'connection';
    const http1 = server.listeners(event);
    server.removeAllListeners(event).on(event, (socket: Socket) => {
      if (this.isDraining) return void socket.destroy();
      this.undecided.add(socket.once('close', () => this.undecided.delete(socket)));
      detectProtocol(socket, server.headersTimeout, (isHttp2) => {
        this.undecided.delete(socket);
        if (isHttp2) {
          socket.allowHalfOpen = false;
          http2.emit('connection', socket);
        } else {
          for (const listener of http1) listener.call(server, socket);
          socket.resume();
        }
      });
    });
  }

  /** Closes the connections that are idle, and tells HTTP/2 clients to start no more requests. */
  drain(): void {
    this.isDraining = true;
    this.server.closeIdleConnections();
    for (const socket of this.undecided) socket.destroy();
    for (const session of this.sessions) session.close();
  }

  destroy(): void {
    this.server.closeAllConnections();
    for (const session of this.sessions) session.destroy();
  }
}
