import { errorMessage, PROJECT_NAME, PROJECT_NAME_RULE, RequestError } from '@spanhouse/model';
import { httpUrl, integer, list, text } from '@spanhouse/model/settings';
import { Webhook } from 'standardwebhooks';
import { z } from 'zod';

const endpointSchema = z.strictObject({
  url: httpUrl.refine((url) => !/^[^/]*\/\/[^/]*@/.test(url), {
    error: 'expected a URL without a user or password; requests are signed with secret_env',
  }),
  secret_env: text
    .regex(/^[A-Za-z_]\w*$/, { error: 'expected the name of an environment variable, not the secret itself' })
    .optional(),
  format: z.enum(['json', 'slack'], { error: 'expected json or slack' }).default('json'),
  timeout_seconds: integer(1, 300).default(60),
  projects: list(text.regex(PROJECT_NAME, { error: `expected a project's name: ${PROJECT_NAME_RULE}` })).optional(),
});
type EndpointSettings = z.output<typeof endpointSchema>;

/** The `endpoints` key of the configuration file. */
export const endpointsSchema = z.record(z.string().regex(PROJECT_NAME), endpointSchema, {
  error: (issue) =>
    issue.code === 'invalid_key'
      ? `expected a name of ${PROJECT_NAME_RULE}`
      : 'expected endpoints by name, such as { oncall: { url: https://hooks.example/x } }',
});

/** A reply is held in memory whole. */
const MAX_REPLY_BYTES = 4 * 1024 * 1024;

export interface EndpointRequest {
  /** The same for every attempt at one message, so that the receiver can drop repeats. */
  id: string;
  body: unknown;
  headers?: Record<string, string>;
  signal: AbortSignal;
}

export interface EndpointReply {
  status: number;
  headers: Headers;
  text: string;
}

/** The endpoint gave no whole reply. The message never holds its URL, which is often a secret. */
export class EndpointError extends Error {
  constructor(
    message: string,
    readonly isTimeout = false,
  ) {
    super(message);
  }
}

async function readText({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of body ?? []) {
    bytes += chunk.length;
    if (bytes > MAX_REPLY_BYTES) throw new Error(`its reply is larger than ${MAX_REPLY_BYTES} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

/** A URL from the configuration file. Users pick one by name, so no request makes Spanhouse call a place of its choice. */
export class Endpoint {
  readonly format: EndpointSettings['format'];
  readonly isSigned: boolean;
  /** Why it cannot be called. */
  readonly problem: string | null = null;
  private readonly signer: Webhook | undefined;

  constructor(
    readonly name: string,
    private readonly settings: EndpointSettings,
    env: NodeJS.ProcessEnv,
  ) {
    const { format, secret_env: variable } = settings;
    const secret = variable && env[variable]?.trim();
    this.format = format;
    this.isSigned = Boolean(variable);
    if (variable && !secret) this.problem = `the variable ${variable} is not set`;
    if (!secret) return;
    try {
      this.signer = secret.startsWith('whsec_')
        ? new Webhook(secret)
        : new Webhook(Buffer.from(secret).toString('base64'));
    } catch {
      this.problem = `the variable ${variable} starts with whsec_, but the rest is not base64`;
    }
  }

  isFor(project: string): boolean {
    return this.settings.projects?.includes(project) ?? true;
  }

  /** Posts JSON once, with the headers of Standard Webhooks. Any status is a reply, and a redirect is not followed. */
  async post({ id, body, headers, signal }: EndpointRequest): Promise<EndpointReply> {
    if (this.problem) throw new EndpointError(`the endpoint ${this.name} cannot be used: ${this.problem}`);
    const { url, timeout_seconds: seconds } = this.settings;
    const json = JSON.stringify(body);
    const now = new Date();
    const timeout = AbortSignal.timeout(seconds * 1000);
    try {
      const response = await fetch(url, {
        method: 'POST',
        body: json,
        redirect: 'manual',
        signal: AbortSignal.any([signal, timeout]),
        headers: {
          ...headers,
          'content-type': 'application/json',
          'webhook-id': id,
          'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
          ...(this.signer && { 'webhook-signature': this.signer.sign(id, now, json) }),
        },
      });
      return { status: response.status, headers: response.headers, text: await readText(response) };
    } catch (error) {
      signal.throwIfAborted();
      const { code } = ((error as Error).cause ?? {}) as NodeJS.ErrnoException;
      const cause = timeout.aborted ? `no reply in ${seconds} s` : (code ?? errorMessage(error));
      throw new EndpointError(`the endpoint ${this.name} failed: ${cause}`, timeout.aborted);
    }
  }
}

export class Endpoints {
  private readonly all: Endpoint[];

  constructor(settings: z.output<typeof endpointsSchema>, env: NodeJS.ProcessEnv) {
    this.all = Object.entries(settings).map(([name, one]) => new Endpoint(name, one, env));
  }

  list(project: string): Endpoint[] {
    return this.all.filter((endpoint) => endpoint.isFor(project));
  }

  get(project: string, name: string): Endpoint {
    const known = this.list(project);
    const endpoint = known.find((one) => one.name === name);
    if (endpoint) return endpoint;
    const hint =
      known.length > 0
        ? `it has ${known.map((one) => one.name).join(', ')}`
        : 'add one under "endpoints" in the configuration file';
    throw new RequestError('bad_request', `this project has no endpoint named ${JSON.stringify(name)}; ${hint}`);
  }
}
