import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';

const SECRET = `whsec_${Buffer.from('a secret that only tests use').toString('base64')}`;

export type Hooks = Awaited<ReturnType<typeof startHooks>>;

/** Receives webhooks on loopback, and takes only those whose signature the `standardwebhooks` library accepts. */
export async function startHooks(formats: Record<string, 'json' | 'slack'>) {
  const received: { endpoint: string; id: string; status: number; body: any }[] = [];
  /** What an endpoint answers, if not 200. */
  const statuses: Record<string, number> = {};
  const server = createServer(async (request, response) => {
    const endpoint = request.url!.slice(1);
    try {
      const body = new Webhook(SECRET).verify(await text(request), request.headers as Record<string, string>);
      const status = statuses[endpoint] ?? 200;
      received.push({ endpoint, id: String(request.headers['webhook-id']), status, body });
      response.writeHead(status).end(`Cannot POST ${request.url}`);
    } catch {
      response.writeHead(401).end();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const endpoints = Object.entries(formats).map(([name, format]) => [
    name,
    { url: `${url}/${name}`, secret_env: 'HOOK_SECRET', format },
  ]);
  return {
    /** For `startSpanhouse`. */
    options: { config: { endpoints: Object.fromEntries(endpoints) }, env: { HOOK_SECRET: SECRET } },
    received,
    statuses,
    /** The JSON messages about a project that were accepted. */
    of: (project: string) =>
      received.filter(({ status, body }) => status === 200 && body.project === project).map(({ body }) => body),
    close: () => void server.close().closeAllConnections(),
  };
}
