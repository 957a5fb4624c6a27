import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import {
  constants,
  Http2ServerRequest,
  Http2ServerResponse,
  type IncomingHttpHeaders,
  type ServerHttp2Stream,
} from 'node:http2';

/** Handlers learn from these two that a client has gone away, and Node's own class does not tell them. */
class Response extends Http2ServerResponse {
  constructor(stream: ServerHttp2Stream) {
    super(stream);
    Object.defineProperties(this, {
      destroyed: { get: () => stream.destroyed },
      writableFinished: { get: () => !stream.aborted && stream.writableFinished },
    });
  }
}

/** Gives an HTTP/2 stream to a handler that is written for HTTP/1.1, under the same time limit for its body. */
export function serveAsHttp1(
  stream: ServerHttp2Stream,
  headers: IncomingHttpHeaders,
  handler: RequestListener,
  requestTimeoutMs: number,
): void {
  // Only CONNECT has no path.
  if (headers[':path'] === undefined) {
    stream.respond({ ':status': 405 }, { endStream: true });
    return;
  }
  // The check on sites reads Host, which HTTP/2 calls :authority.
  headers.host = headers[':authority'] ?? headers.host;
  const timer = setTimeout(() => stream.state.remoteClose || stream.close(constants.NGHTTP2_CANCEL), requestTimeoutMs);
  stream.once('close', () => clearTimeout(timer));
  const response = new Response(stream);
  if (headers.expect === '100-continue') response.writeContinue();
  handler(
    new Http2ServerRequest(stream, headers, {}, []) as unknown as IncomingMessage,
    response as unknown as ServerResponse,
  );
}
