import type { DraftSpan, Random } from '@spanhouse/demo';
import { replicasOf } from './services.ts';

const HTTP_SCOPE = { name: 'opentelemetry.instrumentation.fastapi', version: '0.60b0' };
const DATABASE_SCOPE = { name: 'opentelemetry.instrumentation.psycopg', version: '0.60b0' };
const TABLES = ['orders', 'customers', 'products', 'invoices', 'shipments', 'carts'];

/** An HTTP request with a few database queries: no GenAI attributes and no long text. */
export function smallTraces(random: Random): (startMs: number) => DraftSpan[] {
  const replicas = ['storefront', 'checkout', 'catalog'].flatMap((service) => replicasOf(service, random));

  return (startMs) => {
    const trace = { resource: random.pick(replicas), traceId: random.hex(32) };
    const rootId = random.hex(16);
    let now = startMs;
    const queries = Array.from({ length: random.int(2, 6) }, (): DraftSpan => {
      const table = random.pick(TABLES);
      const begin = now + random.float(0.1, 1);
      now = begin + random.logNormal(3, 0.8);
      return {
        ...trace,
        scope: DATABASE_SCOPE,
        spanId: random.hex(16),
        parentSpanId: rootId,
        name: `SELECT ${table}`,
        kind: 'client',
        startMs: begin,
        endMs: now,
        attributes: {
          'db.system.name': 'postgresql',
          'db.namespace': 'shop',
          'db.query.text': `SELECT * FROM ${table} WHERE id = $1`,
          'db.response.returned_rows': random.int(0, 40),
          'server.address': 'db.internal',
          'server.port': 5432,
        },
      };
    });

    const collection = random.pick(TABLES);
    const failed = random.chance(0.01);
    const root: DraftSpan = {
      ...trace,
      scope: HTTP_SCOPE,
      spanId: rootId,
      name: `GET /api/${collection}/{id}`,
      kind: 'server',
      startMs,
      endMs: now + random.logNormal(2),
      error: failed ? 'Internal Server Error' : undefined,
      attributes: {
        'http.request.method': 'GET',
        'http.route': `/api/${collection}/{id}`,
        'http.response.status_code': failed ? 500 : 200,
        'url.scheme': 'https',
        'url.path': `/api/${collection}/${random.int(1, 1e7)}`,
        'client.address': `198.51.100.${random.int(1, 254)}`,
      },
    };
    return [...queries, root];
  };
}
