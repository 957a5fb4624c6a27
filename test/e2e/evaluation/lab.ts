// A deployment with a mock provider and a mock application, which each test scripts for itself.
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { afterAll } from 'vitest';
import { apiClient } from '../../services/api-client.ts';
import * as api from '../../services/contracts.ts';
import { useDeployment } from '../../services/deployment.ts';
import { type MockProvider, type MockRequest, type Script, startProvider } from '../../services/providers/index.ts';
import { chat, newTraceId, span } from '../../services/spans.ts';
import { until } from '../../services/wait.ts';
import { ago, times } from '../watch/traffic.ts';

const SECRET = `whsec_${Buffer.from('a secret for the tests of evaluation').toString('base64')}`;
/** 4,000 input tokens of GPT-4o. */
export const CENT = { usage: { input: 4000, output: 0 } };
export const verdict = (label: string, reason = 'because') => JSON.stringify({ reason, label });

export type Lab = ReturnType<typeof useLab>;
export type Project = ReturnType<Lab['project']>;
type App = (body: any, headers: IncomingHttpHeaders) => unknown;

export function useLab() {
  const models = new Map<string, { script: Script; requests: MockRequest[] }>();
  const apps = new Map<string, App>();
  let provider: MockProvider;
  const server = createServer(async (request, response) => {
    try {
      const body = new Webhook(SECRET).verify(await text(request), request.headers as Record<string, string>);
      const answer = await apps.get(request.url!.slice(1))!(body, request.headers);
      response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(answer));
    } catch (error) {
      response.writeHead(500).end(String(error));
    }
  });
  const deployment = useDeployment(async () => {
    provider = await startProvider(async (request) => {
      const { script, requests } = models.get(request.model)!;
      const reply = await script(request, requests.push(request) - 1);
      return { model: 'gpt-4o', ...(typeof reply === 'string' ? { text: reply } : reply) };
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const endpoint = (name: string) => ({
      url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/${name}`,
      secret_env: 'APP_SECRET',
    });
    const connection = { kind: 'openai', base_url: provider.url, api_key_env: 'MOCK_KEY', max_concurrency: 32 };
    return {
      env: { APP_SECRET: SECRET, MOCK_KEY: 'sk-mock' },
      config: {
        connections: { mock: connection, limited: connection, failing: connection },
        endpoints: { app: endpoint('app'), scorer: endpoint('scorer') },
        projects: { private: { redaction: { presets: ['email'] } } },
      },
    };
  });
  afterAll(async () => {
    server.close().closeAllConnections();
    await provider.stop();
  });

  function project(name: string) {
    const client = apiClient(deployment.api, name);
    /** Waits until what a route gives passes `holds`. */
    const when = <T>(read: () => Promise<T>, holds: (value: T) => unknown) =>
      until(
        `${name} to reach ${holds}`,
        async () => {
          const value = await read();
          if (holds(value)) return value;
          throw new Error(JSON.stringify(value));
        },
        90_000,
      ) as Promise<T>;
    const experiment = (id: string, holds = (now: api.Experiment): unknown => now.status !== 'running') =>
      when(() => client.call(api.getExperiment, { id }), holds);
    const start = (draft: object) =>
      client.call(api.createExperiment, {}, { name: 'try', dataset: 'cases', evaluators: ['right'], ...draft });
    return {
      ...client,
      name,
      when,
      experiment,
      start,
      run: async (draft: object) => experiment((await start(draft)).id),
      rule: (rule: string, holds: (now: api.Rule) => unknown) =>
        when(() => client.call(api.getRule, { name: rule }), holds),
      /** Gives the model's name, and the requests that it gets. */
      model(script: Script, connection = 'mock') {
        const [model, requests] = [`model-${models.size}`, [] as MockRequest[]];
        models.set(model, { script, requests });
        const task = { kind: 'prompt', content: '{{n}}', connection, model };
        return { requests, task, config: { connection, model } };
      },
      evaluator: (evaluator: string, kind: string, config: object = {}, more = {}) =>
        client.call(api.saveEvaluator, {}, { name: evaluator, kind, config, ...more }),
      /** The dataset `cases`, whose item n expects the text n, and the evaluator `right`. */
      async cases(count: number) {
        await client.call(api.createDataset, {}, { name: 'cases' });
        const items = times(count, (n) => ({ id: `i${n}`, input: { n: String(n) }, expected: String(n) }));
        await client.call(api.addDatasetItems, { name: 'cases' }, items);
        await client.call(api.saveEvaluator, {}, { name: 'right', kind: 'exact_match' });
      },
    };
  }

  return { deployment, project, apps };
}

/** An agent that has just answered, after one model call and the given tool calls. The root comes first. */
export function agentTrace(
  output: string,
  { tools = [] as [string, object][], attributes = {}, id = newTraceId() } = {},
) {
  const at = ago(2000);
  const root = { 'gen_ai.operation.name': 'invoke_agent', 'input.value': 'Where is it?', 'output.value': output };
  const toolSpans = tools.map(([name, given], index) => {
    const tool = { 'gen_ai.tool.name': name, 'gen_ai.tool.call.arguments': JSON.stringify(given) };
    const done = { ...tool, 'gen_ai.operation.name': 'execute_tool', 'gen_ai.tool.call.result': `${name} says Oslo` };
    return span(id, { id: 3 + index, parent: 1, at: at + 200 + index, attributes: done });
  });
  const call = span(id, { id: 2, parent: 1, at, attributes: chat(100, 10) });
  return { id, spans: [span(id, { at, ms: 900, attributes: { ...root, ...attributes } }), call, ...toolSpans] };
}
