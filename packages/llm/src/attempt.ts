// One request to a provider. Whatever ends it early aborts one controller with the error to report, because the SDK
// wraps or swallows the errors that pass through it.
import { ReadableStream } from 'node:stream/web';
import { MiB } from '@spanhouse/model/settings';
import { networkErrorOf, ProviderError, refusalOf, sdkErrorOf } from './provider-error.ts';
import type { Prepared, SdkFactory, SdkModel } from './providers.ts';
import { generationOf, type SdkReply } from './reply.ts';
import type { Delta, Generation } from './types.ts';

const MAX_REPLY_BYTES = 16 * MiB;
/** A stream spends some hundred bytes on each token. */
const MAX_STREAM_BYTES = 64 * MiB;
const INCOMPLETE = "The provider's reply ended before it was complete";

export interface Target {
  baseUrl: string;
  key: string | null;
  keyHeader: string;
  timeoutSeconds: number;
  fetch: typeof fetch;
}

export interface Call extends Prepared {
  model: string;
  createModel: SdkFactory;
  signal?: AbortSignal;
  onDelta?: (delta: Delta) => void;
}

export class Attempt {
  /** Once true, another attempt would repeat output. */
  hasDelivered = false;
  private readonly controller = new AbortController();
  private readonly startedAt = Date.now();
  private readonly began = performance.now();
  private firstTokenMs: number | null = null;
  private wasSent = false;

  constructor(
    private readonly target: Target,
    private readonly call: Call,
  ) {}

  async run(): Promise<Generation> {
    const { baseUrl, key, timeoutSeconds } = this.target;
    const { signal, onDelta } = this.call;
    signal?.throwIfAborted();
    const abort = (): void => this.controller.abort(signal?.reason);
    signal?.addEventListener('abort', abort);
    const timer = setTimeout(() => {
      const what = this.firstTokenMs === null ? 'did not answer within' : 'sent nothing more for';
      this.fail(new ProviderError(`The provider ${what} ${timeoutSeconds} s`, { isTimeout: true }));
    }, timeoutSeconds * 1000);
    try {
      const send: typeof fetch = (url, init) => this.send(url, init);
      const model = this.call.createModel({ baseURL: baseUrl, apiKey: 'unused', fetch: send }, this.call.model);
      const options = { ...this.call.options, prompt: [] };
      const reply = onDelta ? await this.gather(await model.doStream(options), timer) : await model.doGenerate(options);
      if (!reply.finishReason.raw && (onDelta || reply.content.length === 0)) {
        const { error } = (reply.response?.body ?? {}) as { error?: unknown };
        throw this.fail(error ? sdkErrorOf(error, key, true) : new ProviderError(INCOMPLETE));
      }
      const durationMs = performance.now() - this.began;
      const generation = generationOf(reply, this.call.dropped);
      for (const toolCall of generation.message.tool_calls ?? []) this.deliver({ type: 'tool_call', toolCall });
      return { ...generation, startedAt: this.startedAt, firstTokenMs: this.firstTokenMs, durationMs };
    } catch (error) {
      throw this.fail(sdkErrorOf(error, key, this.wasSent));
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }

  /** Closes the request, and returns the first error that it met. */
  private fail(error: unknown): unknown {
    this.controller.abort(error);
    return this.controller.signal.reason;
  }

  private deliver(delta: Delta): void {
    this.controller.signal.throwIfAborted();
    this.hasDelivered = true;
    try {
      this.call.onDelta?.(delta);
    } catch (error) {
      throw this.fail(error);
    }
  }

  private async send(url: Parameters<typeof fetch>[0], init: RequestInit = {}): Promise<Response> {
    const { key, keyHeader } = this.target;
    const headers = new Headers(init.headers);
    if (key) headers.set(keyHeader, keyHeader === 'authorization' ? `Bearer ${key}` : key);
    else headers.delete(keyHeader);
    const body = JSON.stringify({ ...JSON.parse(String(init.body)), ...this.call.wire });
    this.wasSent = true;
    const response = await this.target
      .fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal: this.controller.signal })
      .catch((error: unknown) => Promise.reject(this.fail(networkErrorOf(error))));
    const { status } = response;
    if (status >= 300 && status < 400) {
      const message = "The provider answered with a redirect, which is not followed. Check the connection's base_url";
      throw this.fail(new ProviderError(message, { status, isPermanent: true }));
    }
    // A server may answer a request for a stream with an error as plain JSON, or with a page.
    const isWhole = /json|html/.test(response.headers.get('content-type') ?? '');
    if (response.ok && this.call.onDelta && !isWhole) {
      return new Response(ReadableStream.from(this.read(response, MAX_STREAM_BYTES)));
    }
    const chunks: Uint8Array[] = [];
    for await (const chunk of this.read(response, MAX_REPLY_BYTES)) chunks.push(chunk);
    const bytes = Buffer.concat(chunks);
    if (response.ok && !this.call.onDelta) return new Response(bytes);
    throw this.fail(refusalOf(bytes.toString(), response.ok ? null : status, key, response.headers));
  }

  private async *read(response: Response, most: number): AsyncGenerator<Uint8Array> {
    let size = 0;
    try {
      for await (const chunk of response.body ?? []) {
        size += chunk.length;
        if (size > most) {
          throw this.fail(new ProviderError(`The provider's reply is over ${most / MiB} MiB`, { isPermanent: true }));
        }
        yield chunk;
      }
    } catch (error) {
      throw this.fail(networkErrorOf(error));
    }
  }

  private async gather(
    { stream }: Awaited<ReturnType<SdkModel['doStream']>>,
    timer: NodeJS.Timeout,
  ): Promise<SdkReply> {
    const content: SdkReply['content'] = [];
    const response: SdkReply['response'] = {};
    let warnings: SdkReply['warnings'] = [];
    for await (const part of stream) {
      // A keep-alive makes no part, so it does not hide a stall.
      timer.refresh();
      if (part.type === 'error') throw part.error;
      if (part.type === 'finish') return { ...part, content, response, warnings };
      if (part.type === 'stream-start') warnings = part.warnings;
      if (part.type === 'response-metadata') Object.assign(response, part);
      if (part.type === 'raw') response.body = part.rawValue;
      if (part.type === 'tool-call') content.push(part);
      if (part.type === 'tool-input-start') this.firstTokenMs ??= performance.now() - this.began;
      if ((part.type === 'text-delta' || part.type === 'reasoning-delta') && part.delta) {
        this.firstTokenMs ??= performance.now() - this.began;
        const delta = { type: part.type === 'text-delta' ? 'text' : 'reasoning', text: part.delta } as const;
        content.push({ ...delta });
        this.deliver(delta);
      }
    }
    throw this.fail(new ProviderError(INCOMPLETE));
  }
}
