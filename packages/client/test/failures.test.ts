import { inspect } from 'node:util';
import { isOwnTrace } from '@spanhouse/model';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Spanhouse } from '../src/index.ts';
import { newRoot } from '../src/tracing.ts';

const version = (version: number) => () => Response.json({ version, content: `v${version}`, rollouts: [] });
const refusal = (status: number, code: string) => () =>
  Response.json({ error: { code, message: code } }, { status, headers: { 'retry-after': '3' } });
const stall = () => new Promise<Response>(() => {});

/** A client whose requests get these replies in turn. */
function scripted(...replies: (() => Response | Promise<Response>)[]) {
  const errors: string[] = [];
  const fetch = vi.fn(async () => replies.shift()!());
  const client = new Spanhouse({ fetch, apiKey: 'secret', onError: ({ message }) => errors.push(message) });
  const text = async (options = {}) => (await client.prompts.get('p', options)).text();
  return { client, fetch, errors, text };
}

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'performance'] }));
afterEach(() => void vi.useRealTimers());

it('asks once for many callers, and then never waits for a refresh', async () => {
  const { text, fetch } = scripted(version(1), version(2), stall);
  expect(await Promise.all([text(), text(), text()])).toEqual(['v1', 'v1', 'v1']);
  expect([await text(), fetch.mock.calls.length]).toEqual(['v1', 1]);
  vi.advanceTimersByTime(10_000);
  expect(await text()).toBe('v1');
  await vi.waitFor(async () => expect(await text()).toBe('v2'));
  vi.advanceTimersByTime(10_000);
  expect([await text(), await text(), fetch.mock.calls.length]).toEqual(['v2', 'v2', 3]);
});

it('keeps a prompt through failures, but not once it is deleted', async () => {
  const page = () => new Response('<h1>Not found</h1>', { status: 404 });
  const { text, errors } = scripted(version(1), refusal(503, 'unavailable'), page, refusal(404, 'not_found'));
  await text();
  for (const count of [1, 2, 3]) {
    vi.advanceTimersByTime(10_000);
    expect(await text()).toBe('v1');
    await vi.waitFor(() => expect(errors).toHaveLength(count));
  }
  expect(await text({ fallback: { content: 'spare' } })).toBe('spare');
});

it('waits for a failing server only once when there is a fallback', async () => {
  const { text, fetch, errors } = scripted(refusal(503, 'unavailable'), version(1));
  const options = { fallback: { content: 'spare' } };
  expect([await text(options), await text(options), fetch.mock.calls.length]).toEqual(['spare', 'spare', 1]);
  expect(errors).toEqual(['could not fetch the prompt p: unavailable']);
  vi.advanceTimersByTime(10_000);
  expect(await text(options)).toBe('spare');
  await vi.waitFor(async () => expect(await text(options)).toBe('v1'));
});

it('repeats a score when asked to, but not a request that would add twice', async () => {
  const busy = refusal(503, 'overloaded');
  const { client, fetch } = scripted(busy, () => Response.json({ data: [{ value: 1 }] }), busy);
  const scored = client.score({ name: 'good', value: 1, session_id: 's' });
  await vi.advanceTimersByTimeAsync(2900);
  expect(fetch).toHaveBeenCalledTimes(1);
  await vi.waitFor(() => expect(fetch).toHaveBeenCalledTimes(2), { timeout: 10_000 });
  expect(await scored).toEqual({ value: 1 });
  await expect(client.datasets.add('d', [{ input: 1 }])).rejects.toMatchObject({ code: 'overloaded', status: 503 });
});

it('does not show its key', () => {
  expect(inspect(scripted().client, { depth: 10 })).not.toContain('secret');
});

it("marks an experiment's trace as the server does", () => {
  expect(isOwnTrace(newRoot().traceId)).toBe(true);
});
