import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Hooks, startHooks } from '../services/hooks.ts';
import { createKey } from '../services/safety.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { chat, span, traceRequest } from '../services/spans.ts';
import { CALLS, type Call, ids, OWNED, price, traceId } from './confinement/calls.ts';
import { addOwnersThings, STEADY_ROUTES } from './confinement/owner.ts';

const HOLDERS = {
  public: ['none', 'ingest', 'app', 'read', 'write', 'admin', 'operator'],
  any: ['ingest', 'app', 'read', 'write', 'admin', 'operator'],
  ingest: ['ingest', 'app', 'write', 'admin'],
  app: ['app', 'write', 'admin'],
  fetch: ['app', 'read', 'write', 'admin', 'operator'],
  read: ['read', 'write', 'admin', 'operator'],
  write: ['write', 'admin'],
  admin: ['admin'],
  operator: ['operator'],
};

let server: Spanhouse;
let hooks: Hooks;
let ownersThings: unknown[];
const keys: Record<string, string> = {};

/** Every request also asks for the owner's project by header. */
async function call(holder: string, route: string, { query, body }: Partial<Call> = CALLS[route] as Call) {
  const [method, template = ''] = route.split(' ');
  const kind = template.includes('attachments') ? 'attachments' : (template.split('/')[1] as string);
  const path = `${template}?${query ?? ''}`.replace(
    /\{(\w+)\}/g,
    (_, name) => ids[name === 'id' ? kind : name] as string,
  );
  const response = await server.request(`/api/v1${path}`, {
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
        ({ text }) =>
          JSON.parse(text)
            .data.map(({ settled_at: _, ...row }: Record<string, unknown>) => JSON.stringify(row))
            .sort(),
      ),
    ),
  ),
  prices: (await call('owner', 'GET /pricing')).text,
});

const readOwnersThings = () =>
  Promise.all([ownersData(), ...STEADY_ROUTES.map(async (route) => (await call('owner', route)).text)]);

beforeAll(async () => {
  hooks = await startHooks({ secret: 'json' });
  const owned = { projects: ['secret-owner'] };
  const endpoints = { secret: { ...hooks.options.config.endpoints.secret, ...owned } };
  const connections = { secret: { kind: 'openai-compatible', base_url: endpoints.secret.url, ...owned } };
  server = await startSpanhouse({ args: ['--auth', 'on'], env: hooks.options.env, config: { endpoints, connections } });
  keys.owner = await createKey(server.dataDir, 'admin', 'secret-owner');
  keys.operator = await createKey(server.dataDir, 'operator');
  keys.admin = await createKey(server.dataDir, 'admin', 'stranger');
  for (const scope of ['ingest', 'app', 'read', 'write'])
    keys[scope] = JSON.parse((await call('admin', 'POST /keys', { body: { name: scope, scope } })).text).key;
  const named = { 'session.id': 's1', 'user.id': 'u1', 'gen_ai.request.model': 'secret-model' };
  const attributes = chat(98_765, 1, {
    ...named,
    'gen_ai.prompt.name': 'n',
    'gen_ai.prompt.version': '1',
    'gen_ai.input.messages': JSON.stringify([{ role: 'user', content: 'the secret plan' }]),
    'output.value': 'secret',
  });
  await server.send(traceRequest([span(traceId, { name: 'secret', attributes })]), { 'x-api-key': keys.owner });
  await call('owner', 'PUT /pricing', { body: price });
  const scored = await call('owner', 'POST /scores', { body: { trace_id: traceId, name: 'secret', value: 1 } });
  ids.score_id = JSON.parse(scored.text).data[0].score_id;
  await addOwnersThings(async (route, body, query) => {
    const { status, text } = await call('owner', route, { body, query });
    if (status !== 200) throw new Error(`${route}: ${text}`);
    return JSON.parse(text);
  });
  ownersThings = await readOwnersThings();
});
afterAll(async () => {
  hooks?.close();
  await server?.stop();
});

it('covers every route of the OpenAPI document', async () => {
  const { paths } = JSON.parse((await call('none', 'GET /openapi.json')).text);
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods as object).map((method) => `${method.toUpperCase()} ${path.replace('/api/v1', '')}`),
  );
  expect(routes.sort()).toEqual(Object.keys(CALLS).sort());
});

it.each(Object.entries(CALLS))(
  "%s asks for its scope, and keeps a key from another project's data",
  async (route, { scope, isPlain, mayBe400 }) => {
    const isRead = route.startsWith('GET') && scope !== 'public' && scope !== 'operator';
    if (isRead)
      expect(await call('owner', route)).toMatchObject({
        status: 200,
        text: expect.stringMatching(isPlain ? /./ : OWNED),
      });

    for (const holder of HOLDERS.public) {
      const { status, text } = await call(holder, route);
      const seesAll = holder === 'operator' && (scope === 'operator' || route === 'GET /audit');
      if (seesAll || HOLDERS[scope].includes(holder))
        expect([200, 404, 409, ...(mayBe400 ? [400] : [])], `${holder}: ${text}`).toContain(status);
      else expect(status, holder).toBe(holder === 'none' ? 401 : 403);
      // An error may repeat the request.
      if (!seesAll && scope !== 'public')
        expect(text.replace(/"message":.*secret-model/, ''), holder).not.toMatch(OWNED);
    }
  },
);

it("has left all of the owner's data as it was", async () => {
  expect(await readOwnersThings()).toEqual(ownersThings);
});
