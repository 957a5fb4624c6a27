import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { runs } from '../../../test/services/runs.ts';
import { HEADER_WORDS, NAME_STEMS } from '../src/redaction/credential-names.ts';
import { KEY_PREFIXES } from '../src/redaction/credentials.ts';
import { PRESETS } from '../src/redaction/personal.ts';
import { DEFAULT_REDACTION, type RedactionPolicy, Redactor } from '../src/redaction/redactor.ts';
import { patternFault } from '../src/redaction/user-rules.ts';

const redactorOf = (policy: Partial<RedactionPolicy>) => new Redactor({ ...DEFAULT_REDACTION, ...policy });
const standard = redactorOf({});
const strict = redactorOf({ presets: PRESETS });

/** As the decoder does it, in the middle of a request. */
function mayMatch(redactor: Redactor, text: string) {
  const bytes = Buffer.from(`abc${text}defghijklmnopqrstuvwxyz`);
  return redactor.mayMatch(bytes, 3, 3 + Buffer.byteLength(text));
}
const filter = (redactor: Redactor, text: string) => (mayMatch(redactor, text) ? redactor.scrub(text) : text);

// Assembled here, so that no scanner of repositories takes them for real.
const TAIL = 'Zq8vT2mK4xW9bN3cR7dF5gH1jL6pS0aE';
const OPENAI = `sk-proj-${TAIL}`;
const JWT = ['{"alg":"HS256"}', '{"sub":"1234567890"}', TAIL]
  .map((part) => Buffer.from(part).toString('base64url'))
  .join('.');
const pemLine = (edge: string) => `-----${edge} RSA PRIVATE KEY-----`;
const PEM = `${pemLine('BEGIN')}\nMIIEow${TAIL}+/\n${TAIL}==\n${pemLine('END')}`;

const TELLING_NAMES = `authentication_token client_secret aws_secret_access_key aws_session_token token GITHUB_TOKEN
  botToken id_token secret WEBHOOK_SECRET signing-secret Ocp-Apim-Subscription-Key AccountKey AZURE_OPENAI_KEY
  service_role_key passphrase DB_PWD credentials`.split(/\s+/);
const SECRET_WORDS = [
  ...HEADER_WORDS,
  ...NAME_STEMS,
  'api_key',
  'accessToken',
  'client-secret',
  'master_key',
  'AccountKey',
  'GROQKEY',
  '--token',
];

/** Each has its secret between « and ». */
const CREDENTIALS = [
  ...KEY_PREFIXES.map((prefix) => ['api_key', `use «${prefix}${TAIL}» here`]),
  ['api_key', `Incorrect API key provided: «sk-ant-api03-${TAIL}-x_Y».`],
  ['api_key', '«sk-lf-0b5e6a3c-1f2d-4e5a-9b8c-7d6e5f4a3b2c»'],
  ['api_key', `id=«${'AKIA'}ABCDEFGHIJ012345»&x=1`],
  ['api_key', `https://example.test/v1?key=«AIza${TAIL}»&alt=sse`],
  ['jwt', `id token «${JWT}».`],
  ['private_key', `key:\n«${PEM}»\ndone`],
  ['private_key', `cut short: «${PEM.slice(0, 60)}»`],
  ['bearer_token', 'curl -H "X-Auth: bearer «abc123/def456==»"'],
  ['authorization', 'Authorization: Basic «dXNlcjpwYXNz»\r\nAccept: */*'],
  ['authorization', "{'authorization': 'Token «opensesame»'}"],
  ['authorization', 'Authorization: Digest «username="a", response="b1"»\nHost: h'],
  ['cookie', 'Cookie: «sid=abc; theme=dark»\nHost: h'],
  ['named_secret', 'export AZURE_OPENAI_API_KEY=«0123456789abcdef0123456789abcdef»'],
  ['named_secret', 'connect(password="«hunter2hunter2»")'],
  ...TELLING_NAMES.map((name) => ['named_secret', `Server(name='crm', ${name}='«${TAIL}»')`]),
  ['named_secret', `https://example.test/hook?token=«${TAIL}»&page=2`],
  ['named_secret', `{'token': b'«0b5e6a3c-1f2d-4e5a-9b8c-7d6e5f4a3b2c»'}`],
  ['named_secret', "connect(password='«a$b&c(d)1»')"],
  ['named_secret', `deploy --github-token «${TAIL}» --force`],
  ['url_password', 'postgres://app:«s3cr:et»@db.internal:5432/app'],
  ['url_password', 'redis://:«p@ss%20word»@cache/0'],
];
const PERSONAL = [
  ['email', 'write to «first.last+tag@mail.example.org».'],
  ['email', '<«zoë@bücher.example»>'],
  ['phone', 'call «+1 (415) 555-0132» now'],
  ['phone', '«(415) 555-0132»'],
  ['phone', 'tel:«415-555-0132»'],
  ['phone', '«+442079460958»'],
  ['phone', 'on «020 7946 0958».'],
  ['card', 'card «4111 1111 1111 1111» exp 12/30'],
  ['card', 'pan=«5555555555554444».'],
  ['card', '«3782-822463-10005»'],
  ['ssn', 'SSN «123-45-6789»,'],
];
const sent = (sample: string) => sample.replace(/[«»]/g, '');
const stored = (rule: string, sample: string) => sample.replace(/«[^»]*»/, `[REDACTED:${rule}]`);

describe.each([
  ['credentials', standard, CREDENTIALS],
  ['presets', strict, PERSONAL],
])('%s', (_, redactor, samples) => {
  it.each(samples)('replaces %s in %j, also inside JSON and inside JSON in JSON', (rule, sample) => {
    const wrap = (text: string) => JSON.stringify([{ content: `line\n${text}`, n: 1 }]);
    const wrapTwice = (text: string) => JSON.stringify({ arguments: wrap(text) });
    for (const place of [String, wrap, wrapTwice]) {
      for (const pad of ['', ' ', '  ', '   ']) {
        redactor.finish();
        const expected = pad + place(stored(rule, sample));
        expect(filter(redactor, pad + place(sent(sample)))).toBe(expected);
        expect([...redactor.finish()]).toEqual([[rule, 1]]);
        expect(filter(redactor, expected)).toBe(expected);
      }
    }
  });
});

const ORDINARY = [
  'The task-runner-configuration-guide explains risk-adjusted-return-on-capital.',
  'pip install sk-learn-is-not-the-package-name',
  'See https://example.test:8443/docs?page=2 for the access token and your password.',
  'The bearer of this letter needs prior authorization: ask a manager. Bearer authentication is common.',
  `{"token":" Paris","logprob":-0.1,"eos_token":"<|end_of_text_128001|>","time_to_first_token":1234.5678901234567}`,
  `{"next_page_token":"${TAIL}","cache_key":"${TAIL}","public_key":"${TAIL}","total_tokens":1234567,"token":128001}`,
  `Usage(input_tokens=1234567, cost_per_token=0.00000250000000001) NextToken='${TAIL}' idempotency_key='${TAIL}'`,
  'The secret: butter. Its token: internationalisation. token = tokenizer.decode_batch_v2(ids), secret="billing_api_v2_prod"',
  'GOOGLE_APPLICATION_CREDENTIALS=/etc/keys/service1account2.json login --token $CI_JOB_TOKEN_V2_A1 password="$DB_PASS1"',
  'cookie: chocolate chip, baked at 180 C',
  'client = OpenAI(api_key=os.environ["OPENAI_API_KEY"])\npassword = request.form.get("password")',
  'headers = {"Authorization": f"Bearer {token}"}\nconst password: string = password2;',
  `if (pem.startsWith('${pemLine('BEGIN')}')) return hf_hub_download_with_retries(npm_config_user_agent_string);`,
  '{"type":"object","properties":{"password":{"type":"string"},"api_key":null},"max_tokens":4096}',
  'postgres://user:<password>@host and ssh://git@example.test/repo and git@example.test:org/repo.git',
  'trace 4bf92f3577b34da6a3ce929d0e0e4736 span 00f067aa0ba902b7 chatcmpl-9XkQ2mT7vB4nR8sL1pW6yZ3aC5dE0',
  '550e8400-e29b-41d4-a716-446655440000 and 41111111-1111-1111-1111-411111111111',
  '2026-03-14T09:26:53.589793+01:00 1760000000000 1760000000000000000 192.168.100.200 v1.22.333 2026-03-14',
  '[0.4111111111111111, -0.5555555555554444, 9007199254740993, 4111111111111112]',
  'npm i @scope/pkg@1.2.3, logo@2x.png, @Override, order 123-456-789, total +12345678.90',
];

it.each(ORDINARY)('leaves alone: %s', (text) => {
  expect(strict.scrub(text)).toBe(text);
});

it('does not ask to decode prose, links or usage', () => {
  const texts = [
    ...ORDINARY.slice(0, 1),
    ORDINARY[2] as string,
    '{"input_tokens":5,"key":"token","url":"https://a.test/b"}',
  ];
  expect(texts.filter((text) => mayMatch(standard, text))).toEqual([]);
});

it('masks members by name, and keeps every other byte of the JSON', () => {
  const json = (secret: string) =>
    `{ "id": 9007199254740993, "headers": {"Authorization" : "${secret}", "set-cookie": ["${secret}", "${secret}"], "accept": "\\u00e9"} }`;
  expect(filter(standard, json('x'))).toBe(json('[REDACTED]'));
});

it('finds secrets behind unusual escapes, as bare numbers and in JSON that was cut off', () => {
  expect(filter(standard, `["\\u0073k-${TAIL}"]`)).toBe('["[REDACTED:api_key]"]');
  expect(filter(standard, '["amqp:\\/\\/u:pw@h"]')).toBe('["amqp://u:[REDACTED:url_password]@h"]');
  expect(filter(standard, `body: {"a":"x\\n${OPENAI}"}`)).toBe('body: {"a":"x\\n[REDACTED:api_key]"}');
  expect(filter(strict, 'body: {"a":"x\\nme@example.org"}')).toBe('body: {"a":"x\\n[REDACTED:email]"}');
  expect(filter(strict, '{"card":4111111111111111,"n":1}')).toBe('{"card":"[REDACTED:card]","n":1}');
  expect(filter(standard, `[{"a":"\\"${OPENAI}\\" and`)).toBe('[{"a":"\\"[REDACTED:api_key]\\" and');
});

it('goes by the names of attributes', () => {
  const masked = ['http.request.header.authorization', 'http.response.header.set-cookie', 'X-Api-Key', 'db.password'];
  const kept = [
    'gen_ai.usage.input_tokens',
    'prior_authorization',
    'max_cookies',
    'user.has_password',
    'user_api_key_hash',
    'key',
  ];
  expect([...masked, ...kept].filter((key) => standard.keyAction(key) === 'mask')).toEqual(masked);
});

it.each(TELLING_NAMES)('masks a secret in a member called %s', (name) => {
  const json = (value: string) => JSON.stringify({ [name]: value, headers: { [name]: [value] }, max_tokens: 4096 });
  expect(filter(standard, json(TAIL))).toBe(json('[REDACTED]'));
});

const custom = redactorOf({ patterns: [{ name: 'ticket', pattern: 'T-\\d+|"[^"]*n' }], dropKeys: ['app.*', 'dob'] });

it("applies users' patterns and dropped keys", () => {
  expect(filter(custom, 'é😀 T-1, T-22')).toBe('é😀 [REDACTED:ticket], [REDACTED:ticket]');
  expect(filter(custom, '{"DOB":{"y":[1,"]"]},"dobby":2}')).toBe('{"DOB":"[REDACTED]","dobby":2}');
  expect(['app.a.b', 'apps', 'my.app.a'].map((key) => custom.keyAction(key))).toEqual(['drop', 'keep', 'keep']);
  expect(['(a', '(?=a)', 'a*', 'a+'].map((pattern) => patternFault(pattern) !== null)).toEqual([
    true,
    true,
    true,
    false,
  ]);
});

it('can be turned off', () => {
  const off = redactorOf({ credentials: false });
  expect([filter(off, OPENAI), off.keyAction('cookie')]).toEqual([OPENAI, 'keep']);
});

const PIECES = [
  ...KEY_PREFIXES,
  ...SECRET_WORDS.flatMap((word) => [word, word.toUpperCase()]),
  ...[...CREDENTIALS, ...PERSONAL].slice(KEY_PREFIXES.length).map(([, sample]) => sent(sample as string)),
];
const GLUE = [
  TAIL,
  'a1b2c3d4',
  'a=b',
  'Bearer ',
  'basic ',
  '://',
  'u:p',
  'é',
  '.0',
  '\\n',
  ...' \n\t"\'\\:=@/-.[]{},+1',
];
const tricky = fc
  .array(fc.oneof(fc.constantFrom(...PIECES), { arbitrary: fc.constantFrom(...GLUE), weight: 4 }), { maxLength: 8 })
  .map((parts) => parts.join(''));
const { json } = fc.letrec<{ json: string }>((tie) => ({
  json: fc
    .tuple(
      fc.oneof(
        { maxDepth: 3 },
        fc.oneof(tricky, fc.constantFrom(4111111111111111, null, true)).map((value) => JSON.stringify(value)),
        tie('json').map((inner) => JSON.stringify(inner)),
        fc.array(tie('json'), { maxLength: 3 }).map((items) => `[${items.join(', ')}]`),
        fc
          .tuple(fc.oneof(tricky, fc.constantFrom('dob', ...SECRET_WORDS)), tie('json'))
          .map(([key, value]) => `{${JSON.stringify(key)}\n:${value}}`),
      ),
      // What some encoders escape although they need not.
      fc.constantFrom('', '/', '=', "'", '@', 'k', '-'),
    )
    .map(([text, character]) => {
      if (!character) return text;
      const spelling = character === '/' ? '\\/' : `\\u00${character.charCodeAt(0).toString(16)}`;
      return text.replaceAll(character, spelling);
    }),
}));
const RUNS = { seed: 7, numRuns: runs(10_000) };

it.each([
  ['credentials', standard],
  ['presets', redactorOf({ credentials: false, presets: PRESETS })],
  ['dropped keys', redactorOf({ dropKeys: ['dob'] })],
])('passes over only text that scrubbing for %s would not change', async (_, redactor) => {
  await fc.assert(
    fc.property(fc.oneof(tricky, json), (text) => {
      expect(filter(redactor, text)).toBe(redactor.scrub(text));
    }),
    RUNS,
  );
});

it('finds a secret wherever it lies in memory, up to the last byte', async () => {
  await fc.assert(
    fc.property(tricky, fc.nat(7), fc.nat(3), (text, offset, start) => {
      const memory = new Uint8Array(Buffer.from('x'.repeat(offset + start) + text));
      const bytes = memory.subarray(offset);
      expect(standard.mayMatch(bytes, start, bytes.length) || standard.scrub(text) === text).toBe(true);
    }),
    RUNS,
  );
});

it('keeps JSON valid', async () => {
  await fc.assert(
    fc.property(json, fc.constantFrom(strict, custom), (value, redactor) => {
      expect(() => JSON.parse(redactor.scrub(`[${value}]`))).not.toThrow();
    }),
    { ...RUNS, numRuns: runs(2000) },
  );
});

// A quadratic rule would take hours over each of these.
it.each([
  ...['a', '1', '1 ', '1-', '\\', '"', '[', ' ', 'a.', 'a@', '@a.', '+1', 'sk-', 'eyJ-', 'eyJaaaaaaaaa%20', '://a:'],
  ...[
    'bearer ',
    'cookie:a',
    'password',
    'password=',
    'token=',
    'token ',
    '--key',
    "token='a",
    'authorization:',
    pemLine('BEGIN'),
    '"\\\\',
    '\\u0041',
  ],
])('gets through a megabyte of %j', (unit) => {
  const text = unit.repeat(2 ** 20 / unit.length);
  expect(filter(strict, `${text} ${OPENAI}`)).not.toContain(TAIL);
  expect(mayMatch(standard, text)).toBeTypeOf('boolean');
});

it('replaces a token of many megabytes', () => {
  const run = 'a1'.repeat(4 << 20);
  for (const text of [`sk-${run}`, `bearer ${run}`, `eyJ${run}.a.a`, `cookie: a=${run}`]) {
    expect(filter(standard, text).length).toBeLessThan(40);
  }
});
