import { ModelConfig } from '@spanhouse/model/api';
import { Registry } from 'prom-client';
import { afterAll, beforeAll, beforeEach } from 'vitest';
import { type MockProvider, startProvider } from '../../../test/services/providers/index.ts';
import { Connections, connectionsSchema } from '../src/index.ts';

export const KINDS = ['openai', 'anthropic', 'google', 'openai-compatible'];
export const KEY = 'sk-test/0123456789abcdef';
export const MODELS = {
  openai: 'gpt-4o',
  anthropic: 'claude-sonnet-4-5',
  google: 'gemini-2.5-flash',
  'openai-compatible': 'llama',
};

export let mock: MockProvider;
export function useMock() {
  beforeAll(async () => {
    mock = await startProvider();
  });
  beforeEach(() => mock.script((request) => request.text));
  afterAll(() => mock.stop());
}

/** Waits between attempts are recorded, not waited. */
export function setUp(settings, options = {}) {
  const waits = [];
  const logs = [];
  const log = (fields, message) => logs.push({ ...fields, message });
  const registry = new Registry();
  const connections = new Connections(connectionsSchema.parse(settings), {
    env: { KEY },
    isAuthOff: false,
    logger: { debug: log, info: log, warn: log, error: log },
    registry,
    sleep: async (ms) => void waits.push(ms),
    ...options,
  });
  return { connections, registry, waits, logs };
}

export function connect(kind, settings = {}, options = {}) {
  const parts = setUp({ main: { kind, base_url: mock.url, api_key_env: 'KEY', ...settings } }, options);
  const connection = parts.connections.get('shop');
  const run = ({ text = 'Hi', messages = [{ role: 'user', content: text }], config = {}, ...rest }: any = {}) =>
    connection.generate(
      { model: rest.model ?? MODELS[kind], messages, config: ModelConfig.parse(config) },
      { project: 'shop', ...rest },
    );
  return { ...parts, connection, run };
}

export const failureOf = (call: Promise<unknown>) =>
  call.then(
    () => Promise.reject(new Error('The call succeeded')),
    (error) => error,
  );

export const SCHEMA = { type: 'object', properties: { city: { type: 'string' } }, additionalProperties: false };
export const TOOLS = [{ type: 'function', function: { name: 'weather', description: 'Now', parameters: SCHEMA } }];
export const callOf = (id, json) => ({ id, type: 'function', function: { name: 'weather', arguments: json } });
