import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

/** Below the ports that the kernel hands out, so that no connection takes one while its server starts or restarts. */
const RANGE = [15_000, 32_768] as const;
const given = new Set<number>();

function canListen(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

/** For a server that cannot be told to pick its own. */
export async function freePort(): Promise<number> {
  for (let attempt = 0; attempt < 100; attempt++) {
    const port = randomInt(...RANGE);
    if (given.has(port)) continue;
    given.add(port);
    if (await canListen(port)) return port;
  }
  throw new Error(`Found no free port on 127.0.0.1 between ${RANGE.join(' and ')}`);
}
