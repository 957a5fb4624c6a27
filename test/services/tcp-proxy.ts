import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

export type TcpProxy = Awaited<ReturnType<typeof startTcpProxy>>;

interface Cut {
  text: string;
  /** Whether the server gets the request before the connection closes. */
  delivered: boolean;
  times: number;
  done(): void;
}

/** Forwards connections to a port on loopback, and can close one in the middle of a request. */
export async function startTcpProxy(targetPort: number) {
  const sockets = new Set<Socket>();
  let cut: Cut | undefined;

  const server = createServer((client) => {
    const upstream = connect(targetPort, '127.0.0.1');
    // An orderly close, as a load balancer makes, and not a reset.
    const close = () => {
      for (const socket of [client, upstream]) socket.end();
    };
    for (const socket of [client, upstream]) {
      sockets.add(socket.setNoDelay());
      socket.on('error', close).on('end', close);
      socket.on('close', () => sockets.delete(socket));
    }
    /** Replies to let through before the connection closes. */
    let repliesLeft = Number.POSITIVE_INFINITY;
    client.on('data', (chunk) => {
      if (cut && chunk.includes(cut.text)) {
        repliesLeft = cut.delivered ? 1 : 0;
        if (--cut.times === 0) {
          cut.done();
          cut = undefined;
        }
      }
      if (upstream.writable) upstream.write(chunk);
    });
    upstream.on('data', (chunk) => {
      if (repliesLeft-- <= 0) close();
      else if (client.writable) client.write(chunk);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    port: (server.address() as AddressInfo).port,
    /**
     * Closes the next connections on which a client sends `text`: at the server's first reply, or with `delivered` at
     * its second. Resolves when the last of them has been seen.
     */
    cutAt: (text: string, { delivered = false, times = 1 } = {}) =>
      new Promise<void>((done) => {
        cut = { text, delivered, times, done };
      }),
    stopCutting() {
      cut = undefined;
    },
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
