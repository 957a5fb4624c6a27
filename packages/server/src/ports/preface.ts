import type { Socket } from 'node:net';

const HTTP2_PREFACE = Buffer.from('PRI * HTTP/2.0');

/** Tells a new connection's protocol from its first bytes, and puts them back. Calls nothing if it closes first. */
export function detectProtocol(socket: Socket, timeoutMs: number, done: (isHttp2: boolean) => void): void {
  let head: Buffer | undefined;
  const drop = (): void => void socket.destroy();
  const timer = setTimeout(drop, timeoutMs);
  const onData = (chunk: Buffer): void => {
    head = head ? Buffer.concat([head, chunk]) : chunk;
    const length = Math.min(head.length, HTTP2_PREFACE.length);
    const matches = head.compare(HTTP2_PREFACE, 0, length, 0, length) === 0;
    if (matches && length < HTTP2_PREFACE.length) return;
    clearTimeout(timer);
    socket.off('data', onData).off('end', drop).off('error', drop).pause().unshift(head);
    done(matches);
  };
  socket.on('data', onData).on('end', drop).on('error', drop);
  socket.once('close', () => clearTimeout(timer));
}
