import { afterEach, expect, test, vi } from 'vitest';
import { connectionsSchema } from '../src/index.ts';
import { failureOf, KINDS, mock, setUp, useMock } from './support.ts';

useMock();
afterEach(() => vi.unstubAllEnvs());

const USUAL = { OPENAI_API_KEY: 'key-o', ANTHROPIC_API_KEY: 'key-a\n', GEMINI_API_KEY: 'key-g' };
const REQUEST = { model: 'm', messages: [{ role: 'user', content: 'Hi' }] };

test.each([
  [[], '', /connections by name/],
  [{ 'a b': { kind: 'openai' } }, 'a b', /a name of up to 64/],
  [{ a: null }, 'a', /such as \{ kind: openai \}/],
  [{ a: { kind: 'gemini' } }, 'a.kind', /one of openai, anthropic, google, openai-compatible/],
  [{ a: { kind: 'openai-compatible' } }, 'a.base_url', /needs one/],
  [{ a: { kind: 'openai', base_url: 'localhost:1' } }, 'a.base_url', /starts with http/],
  [{ a: { kind: 'openai', base_url: 'https://me:secret@x.example' } }, 'a.base_url', /without a password/],
  [{ a: { kind: 'openai', api_key: 'secret' } }, 'a', /unknown setting api_key; expected .*api_key_env/],
  [{ a: { kind: 'openai', api_key_env: 'sk-secret' } }, 'a.api_key_env', /not the key itself/],
  [{ a: { kind: 'openai', max_concurrency: 0 } }, 'a.max_concurrency', /from 1 to 1000/],
  [{ a: { kind: 'openai', timeout_seconds: '5s' } }, 'a.timeout_seconds', /from 1 to 300/],
  [{ a: { kind: 'openai', projects: ['*'] } }, 'a.projects.0', /project's name/],
])('bad settings are refused by name: %j', (settings, path, message) => {
  const { issues } = connectionsSchema.safeParse(settings).error;
  expect(issues.map((issue) => [issue.path.join('.'), issue.message])).toEqual([
    [path, expect.stringMatching(message)],
  ]);
  expect(issues[0].message).not.toContain('secret');
});

test("a project sees its own connections, and another's look absent", () => {
  const local = { kind: 'openai-compatible', base_url: mock.url };
  const { connections } = setUp({ all: { ...local, models: ['llama'] }, own: { ...local, projects: ['shop'] } });
  expect(connections.list('blog')).toEqual([{ name: 'all', kind: local.kind, models: ['llama'], problem: null }]);
  expect(connections.get('blog').name).toBe('all');
  expect(connections.get('shop', 'own').name).toBe('own');
  expect(() => connections.get('shop')).toThrow('Name the connection to use, one of: all, own');
  for (const name of ['own', 'missing', 'constructor']) {
    expect(() => connections.get('blog', name)).toThrow(`no model connection named "${name}", only all. Add one`);
  }
});

test('the usual variables make connections with auth off only, and give way to the file', () => {
  expect(() => setUp({}, { env: USUAL }).connections.get('shop')).toThrow(/configuration file, and restart/);
  expect(() => setUp({}, { isAuthOff: true }).connections.get('shop')).toThrow(/or set OPENAI_API_KEY/);
  const { connections } = setUp({ google: { kind: 'google', projects: ['blog'] } }, { env: USUAL, isAuthOff: true });
  expect(connections.list('shop').map(({ name }) => name)).toEqual(['openai', 'anthropic']);
});

test.each([
  [{}, {}, 'The environment variable OPENAI_API_KEY is not set'],
  [{ api_key_env: 'MINE' }, { ...USUAL, MINE: ' ' }, 'The environment variable MINE is not set'],
  [{ api_key_env: 'gsk_pastedKey1' }, {}, 'The environment variable that api_key_env names is not set'],
  [{}, { OPENAI_API_KEY: 'a\nb' }, 'The environment variable OPENAI_API_KEY holds more than a key'],
  [{}, { ...USUAL, OPENAI_BASE_URL: 'x' }, 'OPENAI_BASE_URL is set but not read: configure base_url and api_key_env'],
])('a connection with a problem is listed, logged and refused: %j %j', (settings, env, problem) => {
  const { connections, logs } = setUp({ main: { kind: 'openai', ...settings } }, { env });
  expect(connections.list('shop')).toMatchObject([{ problem }]);
  expect(logs).toMatchObject([{ problem }]);
  expect(() => connections.get('shop')).toThrow(problem);
});

test.each([
  ['openai', 'openai', 'https://api.openai.com/v1/chat/completions', 'authorization', 'Bearer key-o'],
  ['anthropic', 'anthropic', 'https://api.anthropic.com/v1/messages', 'x-api-key', 'key-a'],
  [
    'google',
    'gcp.gemini',
    'https://generativelanguage.googleapis.com/v1beta/models/m:generateContent',
    'x-goog-api-key',
    'key-g',
  ],
])("%s has its usual address, whatever the SDK's variables say", async (name, provider, url, header, key) => {
  for (const variable of ['OPENAI_BASE_URL', 'ANTHROPIC_BASE_URL']) vi.stubEnv(variable, mock.url);
  const fetch = vi.fn(async () => new Response('', { status: 400 }));
  const connection = setUp({}, { env: USUAL, isAuthOff: true, fetch }).connections.get('shop', name);
  await failureOf(connection.generate(REQUEST, { project: 'shop' }));
  expect(fetch.mock.calls.map(([sentTo, { headers }]) => [sentTo, headers.get(header)])).toEqual([[url, key]]);
  expect(connection.provider).toBe(provider);
});

test.each(KINDS)('%s with its own base_url is sent no key that it does not name', async (kind) => {
  for (const name of [...Object.keys(USUAL), 'GOOGLE_GENERATIVE_AI_API_KEY']) vi.stubEnv(name, 'key-x');
  const { connections } = setUp({ main: { kind, base_url: `${mock.url}/` } }, { env: USUAL, isAuthOff: true });
  await connections.get('shop', 'main').generate(REQUEST, { project: 'shop' });
  expect(mock.requests[0].key).toBeUndefined();
  expect(JSON.stringify(mock.requests)).not.toMatch(/key-|unused/);
});
