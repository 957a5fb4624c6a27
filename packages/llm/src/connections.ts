import { setTimeout as delay } from 'node:timers/promises';
import { type Logger, RequestError } from '@spanhouse/model';
import { Counter, Gauge, type Registry } from 'prom-client';
import { type ConnectionParts, ProviderConnection } from './connection.ts';
import { Limiter } from './limiter.ts';
import { PROVIDERS } from './providers.ts';
import {
  type ConnectionKind,
  type ConnectionSettings,
  type ConnectionsSettings,
  connectionSchema,
  KINDS,
} from './settings.ts';
import type { Connection } from './types.ts';

type Env = Record<string, string | undefined>;

export interface ConnectionsOptions {
  env: Env;
  isAuthOff: boolean;
  logger: Logger;
  registry: Registry;
  /** These two are for tests. */
  fetch?: typeof fetch;
  sleep?: ConnectionParts['sleep'];
}

export interface ConnectionInfo {
  name: string;
  kind: ConnectionKind;
  models: string[];
  /** Why it cannot be used. */
  problem: string | null;
}

interface Entry {
  info: ConnectionInfo;
  projects?: string[];
  connection: Connection;
  limiter: Limiter;
}

const GAUGES = [
  ['in_flight', 'inFlight', 'Requests that a model provider is answering'],
  ['waiting', 'waiting', 'Model calls that wait for a free slot'],
  ['concurrency_limit', 'limit', 'Requests allowed at once, which is below max_concurrency after a 429'],
] as const;

const sleepOrAbort: ConnectionParts['sleep'] = (ms, signal) =>
  delay(ms, undefined, { signal }).catch(() => signal?.throwIfAborted());

/** A provider's usual key goes only to its usual address, unless `api_key_env` names it. */
function keyOf(settings: ConnectionSettings, env: Env): { key: string | null; problem: string | null } {
  const { keyVariables, baseUrlVariable } = PROVIDERS[settings.kind];
  if (settings.base_url && !settings.api_key_env) return { key: null, problem: null };
  const variable = settings.api_key_env ?? keyVariables.find((name) => env[name]?.trim()) ?? keyVariables[0] ?? '';
  const key = env[variable]?.trim();
  // A key that was pasted as the variable's name must not be shown.
  const shown = /^[A-Z_][A-Z\d_]*$/.test(variable) ? variable : 'that api_key_env names';
  if (!key) return { key: null, problem: `The environment variable ${shown} is not set` };
  if (/[^ -~]/.test(key)) return { key: null, problem: `The environment variable ${shown} holds more than a key` };
  if (!settings.api_key_env && baseUrlVariable && env[baseUrlVariable]) {
    // The key is then likely a proxy's, and the prompts are not meant for the provider.
    return { key: null, problem: `${baseUrlVariable} is set but not read: configure base_url and api_key_env` };
  }
  return { key, problem: null };
}

export class Connections {
  private readonly entries: Entry[];
  private readonly howToAdd: string;

  constructor(configured: ConnectionsSettings, options: ConnectionsOptions) {
    const { env, isAuthOff, logger, registry, sleep = sleepOrAbort } = options;
    const registers = [registry];
    const requests = new Counter({
      name: 'spanhouse_llm_requests_total',
      help: 'Requests to model providers, with each attempt counted',
      labelNames: ['connection', 'outcome'],
      registers,
    });
    const usual = KINDS.filter((kind) => isAuthOff && PROVIDERS[kind].keyVariables.some((name) => env[name]?.trim()));
    const all: ConnectionsSettings = {
      ...Object.fromEntries(usual.map((kind) => [kind, connectionSchema.parse({ kind })])),
      ...configured,
    };
    this.entries = Object.entries(all).map(([name, settings]) => {
      const { kind, models, projects } = settings;
      const { key, problem } = keyOf(settings, env);
      if (problem) logger.warn({ connection: name, problem }, 'A model connection cannot be used');
      const limiter = new Limiter(settings.max_concurrency);
      const target = {
        baseUrl: settings.base_url ?? PROVIDERS[kind].baseUrl ?? '',
        key,
        keyHeader: PROVIDERS[kind].keyHeader,
        timeoutSeconds: settings.timeout_seconds,
        fetch: options.fetch ?? fetch,
      };
      const count = (outcome: string): void => requests.inc({ connection: name, outcome });
      const connection = new ProviderConnection(name, kind, { target, limiter, logger, count, sleep });
      return { info: { name, kind, models, problem }, projects, connection, limiter };
    });
    for (const [name, field, help] of GAUGES) {
      const gauge: Gauge = new Gauge({
        name: `spanhouse_llm_${name}`,
        help,
        labelNames: ['connection'],
        registers,
        collect: () => {
          for (const { info, limiter } of this.entries) gauge.set({ connection: info.name }, limiter[field]);
        },
      });
    }
    const variables = isAuthOff ? ', or set OPENAI_API_KEY, ANTHROPIC_API_KEY or GEMINI_API_KEY' : '';
    this.howToAdd = `Add one under "connections" in the configuration file${variables}, and restart Spanhouse.`;
  }

  list(project: string): ConnectionInfo[] {
    return this.entriesOf(project).map((entry) => entry.info);
  }

  /** Without a name, the only one that the project may use. */
  get(project: string, name?: string): Connection {
    const entries = this.entriesOf(project);
    const refuse = (message: string): RequestError => new RequestError('bad_request', message);
    const names = entries.map(({ info }) => info.name).join(', ');
    if (name === undefined && entries.length > 1) throw refuse(`Name the connection to use, one of: ${names}`);
    const entry = entries.find(({ info }) => name === undefined || info.name === name);
    if (!entry) {
      const absent = name === undefined ? 'no model connection' : `no model connection named ${JSON.stringify(name)}`;
      throw refuse(`This project has ${absent}${names && `, only ${names}`}. ${this.howToAdd}`);
    }
    if (entry.info.problem) throw refuse(`The connection ${entry.info.name} cannot be used. ${entry.info.problem}`);
    return entry.connection;
  }

  private entriesOf(project: string): Entry[] {
    return this.entries.filter(({ projects }) => !projects || projects.includes(project));
  }
}
