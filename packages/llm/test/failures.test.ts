import { afterEach, describe, expect, test, vi } from 'vitest';
import { startProvider } from '../../../test/services/providers/index.ts';
import { ProviderError } from '../src/index.ts';
import { connect, failureOf, KEY, KINDS, mock, useMock } from './support.ts';

useMock();
afterEach(() => vi.useRealTimers());

const ignore = () => {};
const never = () => new Promise<never>(ignore);
const failing = (times, reply) => mock.script((_, index) => (index < times ? reply : 'done'));
const fakeTimers = () => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });

describe.each(KINDS)('%s', (kind) => {
  test.each([undefined, ignore])("a refusal has the provider's words without the key", async (onDelta) => {
    const error = `Bad key ${KEY}, ${encodeURIComponent(KEY)} or sk-te********cdef.`;
    mock.script(() => ({ status: 401, error }));
    const failure = await failureOf(connect(kind).run({ onDelta }));
    expect(failure).toBeInstanceOf(ProviderError);
    expect(failure).toMatchObject({ status: 401, isPermanent: true, message: 'Bad key [key], [key] or [key].' });
    expect(failure.cause).toBeUndefined();
    expect(mock.requests).toHaveLength(1);
  });

  test('a 5xx is tried three times, or six in the background, with growing waits', async () => {
    mock.script(() => ({ status: 503, error: 'Busy' }));
    const { run, waits } = connect(kind);
    expect(await failureOf(run())).toMatchObject({ status: 503, isPermanent: false, message: 'Busy' });
    expect(mock.requests).toHaveLength(3);
    waits.length = 0;
    await failureOf(run({ mode: 'background' }));
    expect(waits.map((ms) => Math.ceil(Math.log2(ms / 500)) + 0)).toEqual([0, 1, 2, 3, 4]);
  });

  test.each(['reset', 'end', 'error'])('a stream with the fault %s is retried only before a delta', async (fault) => {
    const { run } = connect(kind);
    const deltas = [];
    const onDelta = (delta) => deltas.push(delta.text);
    failing(1, { fault, toolCalls: [{ name: 'weather', arguments: {} }] });
    expect((await run({ onDelta })).message).toEqual({ role: 'assistant', content: 'done' });
    expect(deltas).toEqual(['done']);

    failing(1, { fault, text: 'half', error: `Overloaded ${KEY}` });
    const failure = await failureOf(run({ onDelta, mode: 'background' }));
    expect(failure).toBeInstanceOf(ProviderError);
    expect(failure.message).toMatch({ reset: /connection/, end: /ended/, error: /^Overloaded \[key\]$/ }[fault]);
    expect(deltas).toEqual(['done', 'half']);
    expect(mock.requests).toHaveLength(1);
  });

  test.each([{ fault: 'reset' }, { fault: 'end' }, { body: '<html>' }, { body: {} }])(
    '%j is retried',
    async (reply) => {
      failing(1, reply);
      expect((await connect(kind).run()).message.content).toBe('done');
    },
  );

  test.each([undefined, ignore])('an error in a reply of 200 is an error', async (onDelta) => {
    mock.script(() => ({ body: { error: { code: 402, message: 'No credit' } } }));
    const failure = await failureOf(connect(kind).run({ onDelta }));
    expect(failure).toMatchObject({ status: 402, isPermanent: true, message: 'No credit' });
  });

  test('a stream that stalls times out', async () => {
    mock.script(() => ({ text: 'half', fault: 'stall' }));
    const { run } = connect(kind, { timeout_seconds: 2 });
    fakeTimers();
    const failure = await failureOf(run({ onDelta: () => setImmediate(() => vi.advanceTimersByTime(2000)) }));
    expect(failure).toMatchObject({ isTimeout: true, message: 'The provider sent nothing more for 2 s' });
  });

  test('a redirect is not followed', async () => {
    mock.script(({ path }) => ({ status: 307, headers: { location: path } }));
    expect(await failureOf(connect(kind).run())).toMatchObject({ status: 307, isPermanent: true });
    expect(mock.requests).toHaveLength(1);
  });

  test('an abort, or a callback that throws, ends a stream and frees its slot', async () => {
    const { run } = connect(kind, { max_concurrency: 1 });
    const reason = new Error('Gone');
    const controller = new AbortController();
    failing(2, { text: 'one two', fault: 'stall' });
    const abort = vi.fn(() => controller.abort(reason));
    expect(await failureOf(run({ signal: controller.signal, onDelta: abort }))).toBe(reason);
    expect(abort).toHaveBeenCalledOnce();
    const onDelta = () => {
      throw reason;
    };
    expect(await failureOf(run({ onDelta }))).toBe(reason);
    expect((await run()).message.content).toBe('done');
  });
});

test('a time-out is retried in the background only', async () => {
  const { run } = connect('openai', { timeout_seconds: 2 });
  fakeTimers();
  mock.script((_, index) => (index < 2 && vi.advanceTimersByTime(2000) ? never() : 'done'));
  expect(await failureOf(run())).toMatchObject({ status: null, message: 'The provider did not answer within 2 s' });
  expect((await run({ mode: 'background' })).message.content).toBe('done');
  expect(mock.requests).toHaveLength(3);
});

test('a provider that is down is named by no address', async () => {
  const stopped = await startProvider();
  await stopped.stop();
  const { run, waits } = connect('openai', { base_url: stopped.url });
  expect((await failureOf(run())).message).toBe('The connection to the provider failed (ECONNREFUSED)');
  expect(waits).toHaveLength(2);
});

test.each([undefined, ignore])('a reply without end is cut off', async (onDelta) => {
  const chunk = Buffer.from(`:${'x'.repeat(2 ** 20)}\n\n`);
  const fetch = async () => new Response(new ReadableStream({ pull: (stream) => stream.enqueue(chunk) }));
  const failure = await failureOf(connect('openai', {}, { fetch }).run({ onDelta }));
  expect(failure).toMatchObject({
    isPermanent: true,
    message: `The provider's reply is over ${onDelta ? 64 : 16} MiB`,
  });
});

test.each([
  [{ error: 'No such model' }, 'No such model'],
  [{ detail: 'Not Found' }, 'Not Found'],
  [[{ error: { message: 'In a list' } }], 'In a list'],
  ['Plain words\n', 'Plain words'],
  ['', 'The provider answered 404 with no message'],
  [`${'x'.repeat(1995)}${KEY}`, `${'x'.repeat(1995)}[key]`],
])('the words are found in error body %#', async (body, message) => {
  mock.script(() => ({ status: 404, body }));
  expect((await failureOf(connect('openai-compatible').run())).message).toBe(message);
});

describe('a 429', () => {
  const gemini = (quotaId) => ({
    error: {
      code: 429,
      message: 'You exceeded your current quota, please check your plan and billing details.',
      details: [
        { '@type': 'type.googleapis.com/google.rpc.QuotaFailure', violations: [{ quotaId }] },
        { '@type': 'type.googleapis.com/google.rpc.RetryInfo', retryDelay: '37s' },
      ],
    },
  });

  test.each([
    ['anthropic', { headers: { 'retry-after': '20' } }, 20_000],
    ['openai', { headers: { 'retry-after': '1', 'retry-after-ms': '250' } }, 250],
    ['google', { body: gemini('GenerateRequestsPerMinutePerProjectPerModel') }, 37_000],
  ])('from %s is waited out in the background, as asked', async (kind, reply, asked) => {
    failing(12, { status: 429, ...reply });
    const { run, waits } = connect(kind);
    const onRetry = vi.fn();
    expect((await run({ mode: 'background', onRetry })).message.content).toBe('done');
    expect(waits.filter((ms) => ms >= asked && ms <= asked * 1.1)).toHaveLength(12);
    expect(onRetry).toHaveBeenLastCalledWith(expect.objectContaining({ status: 429 }), waits[11]);
  });

  test('fails an interactive run after three tries, or at once when the wait is long', async () => {
    const { run } = connect('openai');
    mock.script(() => ({ status: 429, error: 'Slow down' }));
    expect(await failureOf(run())).toMatchObject({ status: 429, isPermanent: false, message: 'Slow down' });
    expect(mock.requests).toHaveLength(3);
    mock.script(() => ({ status: 429, headers: { 'retry-after': new Date(Date.now() + 3_600_000).toUTCString() } }));
    expect((await failureOf(run())).retryAfterMs).toBeGreaterThan(3_000_000);
    expect(mock.requests).toHaveLength(1);
  });

  test.each([
    ['openai', { error: { message: 'You exceeded your current quota', code: 'insufficient_quota' } }],
    ['openai', { error: { message: 'Request too large for gpt-4o on tokens per min', code: 'rate_limit_exceeded' } }],
    ['google', gemini('GenerateRequestsPerDayPerProjectPerModel-FreeTier')],
  ])('that no wait mends is permanent: %s %#', async (kind, body) => {
    failing(1, { status: 429, body });
    expect(await failureOf(connect(kind).run({ mode: 'background' }))).toMatchObject({
      status: 429,
      isPermanent: true,
    });
  });

  test("holds back its project's background calls only, until it is aborted", async () => {
    failing(1, { status: 429, headers: { 'retry-after': '600' } });
    const { run, registry, logs } = connect('openai', { max_concurrency: 40 }, { sleep: undefined });
    const controller = new AbortController();
    let first;
    await new Promise((onRetry) => {
      first = failureOf(run({ mode: 'background', signal: controller.signal, onRetry }));
    });
    const held = run({ mode: 'background', text: 'held' });
    await run({ text: 'playground' });
    await run({ mode: 'background', project: 'other', text: 'other' });
    const metrics = (await registry.metrics()).split('\n').filter((line) => line.startsWith('spanhouse'));
    expect(metrics).toEqual([
      'spanhouse_llm_requests_total{connection="main",outcome="rate_limited"} 1',
      'spanhouse_llm_requests_total{connection="main",outcome="ok"} 2',
      'spanhouse_llm_in_flight{connection="main"} 0',
      'spanhouse_llm_waiting{connection="main"} 1',
      'spanhouse_llm_concurrency_limit{connection="main"} 20',
    ]);
    expect(logs).toMatchObject([{ connection: 'main', limit: 20 }]);
    controller.abort('stop');
    expect(await first).toBe('stop');
    await held;
    expect(mock.requests.map(({ text }) => text)).toEqual(['Hi', 'playground', 'other', 'held']);
  });

  test('fails no item of an experiment, and the cap holds', async () => {
    mock.script(({ text }, index) => (index % 7 === 0 ? { status: 429 } : text));
    const warning = vi.spyOn(process, 'emitWarning');
    const { run } = connect('openai', { max_concurrency: 4 });
    const { signal } = new AbortController();
    const texts = Array.from({ length: 60 }, (_, index) => `item ${index}`);
    const results = await Promise.all(texts.map((text) => run({ text, mode: 'background', signal })));
    expect(results.map(({ message }) => message.content)).toEqual(texts);
    expect(mock.peak).toBeLessThanOrEqual(4);
    expect(warning).not.toHaveBeenCalled();
  });
});
