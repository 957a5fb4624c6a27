// A mock of OpenAI's, Anthropic's and Gemini's APIs on one loopback port. The path tells which is meant.
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Answer, type Format, type MockUsage, WIRES } from './formats.ts';

export interface MockRequest {
  format: Format;
  path: string;
  headers: IncomingHttpHeaders;
  body: any;
  key: string | undefined;
  model: string;
  isStream: boolean;
  /** The text of the last message. */
  text: string;
}

export interface MockReply {
  text?: string;
  reasoning?: string;
  /** Arguments that are a string are sent as they are. */
  toolCalls?: { id?: string; name: string; arguments: object | string }[];
  finish?: Answer['finish'];
  /** 10 in and 5 out by default. Null reports none. */
  usage?: MockUsage | null;
  model?: string;
  delayMs?: number;
  /** From 300 on, the reply is an error with the message `error`. */
  status?: number;
  error?: string;
  headers?: Record<string, string>;
  /** Sent in place of the provider's format. */
  body?: object | string;
  /** After the content, the reply stalls, loses its connection, just ends, or (in a stream) sends `error`. */
  fault?: 'stall' | 'reset' | 'end' | 'error';
}

/** A string is the reply's text. `index` counts the requests before this one. */
export type Script = (request: MockRequest, index: number) => MockReply | string | Promise<MockReply | string>;

export interface MockProvider {
  /** The `base_url` for a connection of any kind. */
  url: string;
  requests: MockRequest[];
  /** The most requests that were open at once. */
  peak: number;
  /** Replaces the script, and forgets the requests and the peak. */
  script(next: Script): void;
  stop(): Promise<void>;
}

const ROUTE =
  /^\/v1\/(?:(chat\/completions)|(messages)|models\/([^/:]+):(generate|streamGenerate)Content(\?alt=sse)?)$/;

async function parse(incoming: IncomingMessage): Promise<MockRequest | null> {
  const { url: path = '', headers } = incoming;
  const [route, chat, messages, model, method] = ROUTE.exec(path) ?? [];
  if (!route) return null;
  const body: any = await json(incoming);
  const last = (body.messages ?? body.contents).at(-1);
  const content = last?.content ?? last?.parts ?? '';
  return {
    format: chat ? 'openai' : messages ? 'anthropic' : 'gemini',
    path,
    headers,
    body,
    key: (headers['x-api-key'] ?? headers['x-goog-api-key'] ?? headers.authorization?.slice(7)) as string | undefined,
    model: model ?? body.model,
    isStream: method === 'streamGenerate' || body.stream === true,
    text: typeof content === 'string' ? content : content.map((part: any) => part.text ?? '').join(''),
  };
}

const textOf = (value: object | string) => (typeof value === 'string' ? value : JSON.stringify(value));

function respond(response: ServerResponse, request: MockRequest, reply: MockReply): void {
  const { text = '', reasoning = '', toolCalls = [], status = 200, error = 'The mock failed', fault } = reply;
  const wire = WIRES[request.format];
  const answer: Answer = {
    model: reply.model ?? request.model,
    text,
    reasoning,
    toolCalls: toolCalls.map(({ id, name, arguments: value }, index) => {
      return { id: id ?? `call_${index + 1}`, name, arguments: textOf(value) };
    }),
    finish: reply.finish ?? (toolCalls.length > 0 ? 'tool_calls' : 'stop'),
    usage: reply.usage === undefined ? { input: 10, output: 5 } : reply.usage,
  };
  const isStream = request.isStream && status < 300 && reply.body === undefined;
  let payload: string;
  if (isStream) {
    const { head, tail } = wire.stream(answer, request.body);
    const events = [...head, ...(fault === 'error' ? [wire.error(529, error)] : fault ? [] : tail)];
    const nameOf = (event: any) => (request.format === 'anthropic' ? `event: ${event.type}\n` : '');
    payload = events.map((event) => `${nameOf(event)}data: ${textOf(event)}\n\n`).join('');
  } else {
    payload = textOf(reply.body ?? (status < 300 ? wire.whole(answer) : wire.error(status, error)));
    if (fault) payload = payload.slice(0, -2);
  }
  response.writeHead(status, { 'content-type': isStream ? 'text/event-stream' : 'application/json', ...reply.headers });
  if (fault === 'stall') response.write(payload);
  else if (fault === 'reset') response.write(payload, () => response.destroy());
  else response.end(payload);
}

/** By default it echoes the last message. */
export async function startProvider(first: Script = (request) => request.text): Promise<MockProvider> {
  let script = first;
  let open = 0;
  const server = createServer(async (incoming, response) => {
    mock.peak = Math.max(mock.peak, ++open);
    response.on('close', () => open--);
    try {
      const request = await parse(incoming);
      if (!request) return void response.writeHead(404).end(`The mock has no route ${incoming.url}`);
      const scripted = await script(request, mock.requests.push(request) - 1);
      const reply = typeof scripted === 'string' ? { text: scripted } : scripted;
      if (reply.delayMs) await sleep(reply.delayMs);
      respond(response, request, reply);
    } catch (error) {
      // A status that is not retried, so that the test fails at once.
      response.writeHead(400).end(`The mock's script failed: ${error}`);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const mock: MockProvider = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`,
    requests: [],
    peak: 0,
    script(next) {
      script = next;
      mock.requests.length = 0;
      mock.peak = 0;
    },
    async stop() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
  return mock;
}
