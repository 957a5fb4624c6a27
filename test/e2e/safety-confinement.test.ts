import { afterAll, beforeAll, expect, it } from 'vitest';
import { createKey } from '../services/safety.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { chat, newTraceId, span, spanId, traceRequest } from '../services/spans.ts';

const traceId = newTraceId();
const ids: Record<string, string> = { trace_id: traceId, span_id: spanId(1), session_id: 's1', user_id: 'u1' };
/** Only the owner's data has these. */
const OWNED = /secret|98765/;
const price = { model: 'secret-model', input_per_million: 1, output_per_million: 1 };

interface Call {
  scope: 'public' | 'any' | 'ingest' | 'read' | 'admin' | 'operator';
  query?: string;
  body?: unknown;
}
const READ: Call = { scope: 'read' };
const ADMIN: Call = { scope: 'admin' };

/** How to aim each route at the owner's data. A new route must be added here. */
const CALLS: Record<string, Call> = {
  'GET /traces': READ,
  'GET /traces/{trace_id}': READ,
  'GET /traces/{trace_id}/graph': READ,
  'GET /traces/{trace_id}/spans/{span_id}': READ,
  'GET /spans': READ,
  'GET /search': { ...READ, query: 'q=plan' },
  'GET /sessions': READ,
  'GET /sessions/{session_id}': READ,
  'GET /users': READ,
  'GET /users/{user_id}': READ,
  'GET /scores': READ,
  'GET /scores/summary': READ,
  'GET /scores/{score_id}': READ,
  'GET /analytics': { ...READ, query: 'group_by=model' },
  'GET /facets': READ,
  'GET /emitters': READ,
  'GET /diff': { ...READ, query: `a=${traceId}&b=${traceId}` },
  'GET /tail': { ...READ, query: `trace_id=${traceId}` },
  'GET /pricing': READ,
  'GET /audit': ADMIN,
  'GET /me': { scope: 'any' },
  'GET /openapi.json': { scope: 'public' },
  'GET /projects': { scope: 'operator' },
  'GET /stats': { scope: 'operator' },
  'POST /sql': { scope: 'operator', body: { query: 'SELECT * FROM spans' } },
  'POST /reprocess': { ...ADMIN, body: {} },
  'PUT /pricing': { ...ADMIN, body: { ...price, model: 'changed' } },
  'DELETE /pricing': { ...ADMIN, query: 'model=secret-model' },
  'PATCH /scores/{score_id}': { ...ADMIN, body: { comment: 'changed' } },
  'DELETE /scores/{score_id}': ADMIN,
  'POST /scores': { scope: 'ingest', body: { trace_id: traceId, name: 'changed', value: 0 } },
  'POST /spans': {
    scope: 'ingest',
    body: { trace_id: traceId, span_id: spanId(2), name: 'changed', start_time: new Date().toISOString() },
  },
  'DELETE /users/{user_id}': ADMIN,
  'DELETE /sessions/{session_id}': ADMIN,
  'DELETE /traces/{trace_id}': ADMIN,
};
const HOLDERS = {
  public: ['none', 'ingest', 'read', 'admin', 'operator'],
  any: ['ingest', 'read', 'admin', 'operator'],
  ingest: ['ingest', 'admin'],
  read: ['read', 'admin', 'operator'],
  admin: ['admin'],
  operator: ['operator'],
};

let server: Spanhouse;
const keys: Record<string, string> = {};

/** Every request also asks for the owner's project by header. */
async function call(holder: string, route: string, { query, body }: Partial<Call> = CALLS[route] as Call) {
  const [method, template = ''] = route.split(' ');
  const path = template.replace(/\{(\w+)\}/g, (_, name) => ids[name] as string);
  const response = await server.request(`/api/v1${path}${query ? `?${query}` : ''}`, {
    method,
    body: JSON.stringify(body),
    headers: {
      'x-spanhouse-project': holder === 'operator' ? 'stranger' : 'secret-owner',
      ...(keys[holder] && { 'x-api-key': keys[holder] }),
      ...(body !== undefined && { 'content-type': 'application/json' }),
    },
  });
  if (!response.headers.get('content-type')?.includes('event-stream')) {
    return { status: response.status, text: await response.text() };
  }
  // A stream has shown what it would once it shows a span of the trace, so the stranger gets one of its own.
  if (holder !== 'owner') await call('admin', 'POST /spans');
  let text = '';
  for await (const chunk of response.body as ReadableStream) {
    text += Buffer.from(chunk);
    if (text.includes('span_id')) break;
  }
  return { status: response.status, text };
}

const ownersData = async () => ({
  views: await Promise.all(
    ['spans', 'traces', 'scores'].map((view) =>
      call('operator', 'POST /sql', { body: { query: `SELECT * FROM ${view} WHERE project = 'secret-owner'` } }).then(
        ({ text }) => JSON.parse(text).data.map(({ settled_at: _, ...row }: Record<string, unknown>) => row),
      ),
    ),
  ),
  prices: (await call('owner', 'GET /pricing')).text,
});

beforeAll(async () => {
  server = await startSpanhouse({ args: ['--auth', 'on'] });
  keys.owner = await createKey(server.dataDir, 'admin', 'secret-owner');
  keys.operator = await createKey(server.dataDir, 'operator');
  for (const scope of ['ingest', 'read', 'admin']) keys[scope] = await createKey(server.dataDir, scope, 'stranger');
  const named = { 'session.id': 's1', 'user.id': 'u1', 'gen_ai.request.model': 'secret-model' };
  const attributes = chat(98_765, 1, { ...named, 'input.value': 'the secret plan' });
  await server.send(traceRequest([span(traceId, { name: 'secret', attributes })]), { 'x-api-key': keys.owner });
  await call('owner', 'PUT /pricing', { body: price });
  const scored = await call('owner', 'POST /scores', { body: { trace_id: traceId, name: 'secret', value: 1 } });
  ids.score_id = JSON.parse(scored.text).data[0].score_id;
});
afterAll(() => server?.stop());

it('covers every route of the OpenAPI document', async () => {
  const { paths } = JSON.parse((await call('none', 'GET /openapi.json')).text);
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods as object).map((method) => `${method.toUpperCase()} ${path.replace('/api/v1', '')}`),
  );
  expect(routes.sort()).toEqual(Object.keys(CALLS).sort());
});

it.each(Object.entries(CALLS))(
  "%s asks for its scope, and keeps a key from another project's data",
  async (route, { scope }) => {
    const isRead = route.startsWith('GET') && scope !== 'public' && scope !== 'operator';
    if (isRead) expect((await call('owner', route)).text).toMatch(OWNED);
    const before = isRead ? null : await ownersData();

    for (const holder of HOLDERS.public) {
      const { status, text } = await call(holder, route);
      const seesAll = holder === 'operator' && (scope === 'operator' || route === 'GET /audit');
      if (seesAll || HOLDERS[scope].includes(holder)) expect([200, 404], `${holder}: ${text}`).toContain(status);
      else expect(status, holder).toBe(holder === 'none' ? 401 : 403);
      // An error may repeat the request.
      if (!seesAll && scope !== 'public')
        expect(text.replace(/"message":.*secret-model/, ''), holder).not.toMatch(OWNED);
    }
    if (before) expect(await ownersData()).toEqual(before);
  },
);
