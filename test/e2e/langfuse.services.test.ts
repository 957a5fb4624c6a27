import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, test } from 'vitest';
import { installSdk, LANGFUSE_SDKS, runWithSdk } from '../services/langfuse-sdks.ts';
import { createKey } from '../services/safety.ts';
import { migratedDir, runCli, type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { describeNeeding, findOnPath } from '../services/toolchain.ts';
import { until } from '../services/wait.ts';

/** One grey pixel. */
const PICTURE = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNoAAAAggCBd81ytgAAAABJRU5ErkJggg==';

describeNeeding('Python', findOnPath('python3'), "Langfuse's SDKs", () => {
  const dataDir = migratedDir();
  const keys: Record<string, string> = {};
  let server: Spanhouse;
  beforeAll(async () => {
    for (const sdk of LANGFUSE_SDKS) await installSdk(sdk);
    server = await startSpanhouse({ dataDir, args: ['--auth', 'on'] });
    for (const { name } of LANGFUSE_SDKS) keys[name] = await createKey(dataDir, 'write', name);
  }, 600_000);
  afterAll(async () => {
    await server.stop();
    rmSync(dataDir, { recursive: true, force: true });
  });

  const request = (project: string, path: string, init: RequestInit = {}) =>
    server.request(path, {
      ...init,
      headers: { authorization: `Bearer ${keys[project]}`, ...(init.headers as object) },
    });

  test.concurrent.for(LANGFUSE_SDKS)('$name needs only the base URL and the key', async (sdk, { expect }) => {
    const get = async (path: string, method = 'GET'): Promise<any> =>
      (await request(sdk.name, `/api/v1${path}`, { method })).json();
    const program = join(import.meta.dirname, sdk.language === 'js' ? 'langfuse/app.mjs' : 'langfuse/app.py');
    const credentials = { LANGFUSE_PUBLIC_KEY: 'any', LANGFUSE_SECRET_KEY: keys[sdk.name]! };
    const { stdout, stderr } = await runWithSdk(sdk, program, {
      ...credentials,
      LANGFUSE_BASE_URL: server.url,
      PICTURE,
    });
    expect(stderr).toBe('');
    const seen = JSON.parse(stdout);
    expect(seen).toMatchObject({
      authenticated: true,
      compiled: [{ content: 'Be kind. Help them.' }, { content: 'Hello' }],
      config: { temperature: 0.2 },
      prompts: ['parts/tone', 'support/first reply'],
      items: ['Norway', 'Peru'],
    });

    const { data: traces } = await get('/traces?user_id=u1');
    expect(traces).toMatchObject([
      { trace_id: seen.trace_id, session_id: 's1', tags: ['demo'], cost_usd: 0.01, prompts: ['support/first reply'] },
    ]);
    const { data: scores } = await get(`/scores?trace_id=${seen.trace_id}`);
    expect(scores.map(({ name, value, label }: any) => `${name} ${value ?? label}`).sort()).toEqual([
      'mood calm',
      'solved 1',
      'stars 2',
      'stars 4',
    ]);
    const { data: attachments } = await get(`/traces/${seen.trace_id}/spans/${seen.span_id}/attachments`);
    expect(attachments).toMatchObject([{ content_type: 'image/png' }]);
    expect(Buffer.from(await (await request(sdk.name, attachments[0].url)).arrayBuffer()).toString('base64')).toBe(
      PICTURE,
    );

    const runs = await until(
      'three runs with their scores',
      async () => {
        const { data } = await get('/experiments');
        if (data.filter((run: any) => run.done === 2 && run.scores[0]?.scored === 2).length < 3)
          throw new Error(JSON.stringify(data));
        return data;
      },
      60_000,
    );
    const [guess, know, local] = ['guess', 'know', 'local'].map((name) => runs.find((run: any) => run.name === name));
    expect(runs).toHaveLength(3);
    // What the evaluators cost is not the task's, but Python 3 runs them inside the task's span.
    const cost_usd = sdk.name === 'python-3' ? 0.04 : 0.02;
    expect(guess).toMatchObject({ dataset: 'geo/capitals', cost_usd, scores: [{ name: 'right', passed: 1 }] });
    // The SDKs run the items at the same time, so their results come in any order.
    const { data: results } = await get(`/experiments/${local.id}/results`);
    expect(results.sort((a: any, b: any) => a.input.localeCompare(b.input))).toMatchObject([
      { input: 'a', expected: 'a', output: 'a' },
      { input: 'b', expected: 'c', output: 'b' },
    ]);
    expect((await get(`/experiments/compare?a=${guess.id}&b=${know.id}`)).scores).toMatchObject([
      { pairs: 2, delta: 0.5 },
    ]);

    const target = async (url: string) => (await fetch(url, { redirect: 'manual' })).headers.get('location')!;
    expect(await target(seen.trace_url)).toBe(`/traces/${seen.trace_id}?project=${sdk.name}`);
    expect((await get((await target(seen.run_url)).split('?')[0]!)).id).toBe(know.id);

    const file = join(dataDir, `${sdk.name}.yaml`);
    writeFileSync(file, 'thresholds: { right: 0.9 }');
    const gate = async (run: any) => {
      await get(`/experiments/${run.id}/finish`, 'POST');
      return (
        await runCli(['eval', file, '--experiment', run.name, '--endpoint', server.url, '--api-key', keys[sdk.name]!])
      ).code;
    };
    expect([await gate(guess), await gate(know)]).toEqual([1, 0]);
  });

  test('says what it does not serve', async ({ expect }) => {
    const other = await request('js-6', '/api/public/observations');
    expect([other.status, await other.text()]).toEqual([404, expect.stringContaining('not served')]);
    const old = await request('js-6', '/api/public/ingestion', {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ batch: [{ id: 'e', type: 'trace-create', body: {} }] }),
    });
    expect(await old.json()).toMatchObject({ errors: [{ id: 'e', message: expect.stringContaining('upgrade') }] });
    expect((await server.request('/api/public/projects')).status).toBe(401);
  });
});
