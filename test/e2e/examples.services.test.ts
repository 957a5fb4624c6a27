// The client as a user gets it, from its tarball, and the programs in examples/.
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type MockProvider, type Script, startProvider } from '../services/providers/index.ts';
import { createKey } from '../services/safety.ts';
import { type Spanhouse, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { describeNeeding, findOnPath } from '../services/toolchain.ts';
import { CHECKOUT, run } from '../services/user-shell.ts';

const INSTALL_TIMEOUT_MS = 600_000;

const looksUp: Script = ({ body, text }) =>
  body.messages.at(-1).role === 'tool'
    ? `It is ${text}.`
    : { toolCalls: [{ name: 'findOrder', arguments: { id: Number(/\d+/.exec(text)) } }] };

const TYPED_PROGRAM = `import { Spanhouse } from '@spanhouse/client';

const spanhouse = new Spanhouse();
await spanhouse.datasets.ensure('sums');
await spanhouse.datasets.add('sums', [{ input: 2, expected: 4 }]);
const { id } = await spanhouse.runExperiment({
  name: 'double',
  dataset: 'sums',
  task: (input: number) => input * 2,
  scorers: { even: ({ output }) => output % 2 === 0 },
});
const { data } = await spanhouse.request('GET /experiments/:id/results', { params: { id } });
const trace = await spanhouse.request('GET /traces/:trace_id', { params: { trace_id: data[0].trace_id ?? '' } });
console.log(trace.name, data[0].output, data[0].scores[0].passed);

export function mistakes() {
  // @ts-expect-error
  spanhouse.request('GET /traces', { query: { status: 'broken' } });
  // @ts-expect-error
  spanhouse.score({ value: 1 });
}
`;

describeNeeding('Python', findOnPath('python3'), 'the client and the examples', () => {
  let scratch: string;
  let tarball: string;
  let server: Spanhouse;
  let provider: MockProvider;
  const keys = { app: '', write: '' };

  /** It has none of this process's environment, so no real key reaches it. */
  function runProgram(folder: string, key: string, command: string, ...args: string[]) {
    const env = {
      PATH: `${join(scratch, 'venv/bin')}:${process.env.PATH}`,
      OPENAI_BASE_URL: provider.url,
      OPENAI_API_KEY: 'mock',
      OTEL_EXPORTER_OTLP_ENDPOINT: server.url,
      OTEL_EXPORTER_OTLP_HEADERS: `x-api-key=${key}`,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'http/protobuf',
      OTEL_METRICS_EXPORTER: 'none',
      OTEL_SERVICE_NAME: folder,
      SPANHOUSE_ENDPOINT: server.url,
      SPANHOUSE_API_KEY: key,
    };
    return new Promise((resolve) =>
      execFile(command, args, { cwd: join(scratch, folder), env }, (error, stdout, stderr) =>
        resolve({ code: error ? error.code : 0, stdout, stderr }),
      ),
    );
  }

  beforeAll(async () => {
    scratch = tempDir();
    cpSync(join(CHECKOUT, 'examples'), scratch, { recursive: true });
    const headers: Record<string, string> = {};
    [server, provider] = await Promise.all([startSpanhouse({ args: ['--auth', 'on'], headers }), startProvider()]);
    for (const scope of ['app', 'write'] as const) keys[scope] = await createKey(server.dataDir, scope, 'shop');
    headers['x-api-key'] = keys.write;
    await server.api('/prompts', { name: 'support', content: 'Serve {{shop}}.', labels: ['production'] });

    await run(CHECKOUT, 'npm', 'pack', '-w', '@spanhouse/client', '--pack-destination', scratch);
    tarball = join(scratch, readdirSync(scratch).find((name) => name.endsWith('.tgz'))!);
    await run(join(scratch, 'node'), 'npm', 'install', tarball);
    await run(scratch, 'python3', '-m', 'venv', 'venv');
    await run(scratch, 'venv/bin/pip', 'install', '--no-compile', '-r', 'python/requirements.txt');
  }, INSTALL_TIMEOUT_MS);
  afterAll(async () => {
    await Promise.all([server?.stop(), provider?.stop()]);
    rmSync(scratch, { recursive: true, force: true });
  });

  it('installs without the server, has its types, and traces an experiment with no SDK', async () => {
    const app = join(scratch, 'app');
    mkdirSync(app);
    writeFileSync(join(app, 'package.json'), '{ "private": true }');
    writeFileSync(join(app, 'main.mts'), TYPED_PROGRAM);
    await run(app, 'npm', 'install', tarball);
    expect((await run(app, 'npm', 'ls', '--all', '--parseable')).match(/(?<=node_modules\/).*/g)?.sort()).toEqual([
      '@opentelemetry/api',
      '@spanhouse/client',
    ]);
    const tsc = join(CHECKOUT, 'node_modules/.bin/tsc');
    expect(await runProgram('app', '', tsc, '--strict', '--module', 'nodenext', 'main.mts')).toMatchObject({
      stdout: '',
    });
    expect(await runProgram('app', keys.write, 'node', 'main.mjs')).toEqual({
      code: 0,
      stdout: 'double 4 true\n',
      stderr: '',
    });
    expect(await run(app, 'node', '-p', "require('@spanhouse/client').Spanhouse.name")).toBe('Spanhouse\n');
  });

  it.each([
    ['node', ['node', 'ask.mjs']],
    ['python', ['opentelemetry-instrument', 'python', 'agent.py']],
  ])('traces and scores the %s agent, with an app key', async (folder, [command, ...args]) => {
    provider.script(looksUp);
    const ran = await runProgram(folder, keys.app, command!, ...args, 'Where is order 1002?');
    expect(ran).toMatchObject({ code: 0, stdout: 'It is cancelled.\n' });
    expect(provider.requests[0]?.body.messages[0].content).toBe('Serve the Tea Shop.');
    const filter = `service=${folder}&score=helpful%3Dtrue&prompt_name=support&prompt_version=1`;
    expect((await server.api(`/traces?${filter}`)).data).toMatchObject([
      { name: 'answer', user_id: 'user-1', llm_calls: 2, tools: ['findOrder'], input_tokens: 20, unpriced_calls: 0 },
    ]);
  });

  it.each<[string, Script, number]>([
    ['2 of 2 passed, with 0 errors', looksUp, 0],
    ['1 of 2 passed, with 0 errors', () => 'It has shipped.', 1],
    ['1 of 2 passed, with 1 errors', ({ text }) => (text.includes('1002') ? { status: 400 } : 'Shipped.'), 1],
  ])('gates on "%s"', async (summary, script, code) => {
    provider.script(script);
    expect(await runProgram('node', keys.write, 'node', 'gate.mjs')).toMatchObject({ code, stdout: `${summary}\n` });
  });
});
