import { Agent, type IncomingMessage, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Payload } from './payloads.ts';

export const CONNECTIONS = 16;
const RETRYABLE = new Set([429, 502, 503, 504]);
/** A server that refuses a request before reading it may close the connection under the rest of the body. */
const CUT_OFF = new Set(['EPIPE', 'ECONNRESET']);
const ATTEMPTS = 600;

/** An OTLP/HTTP client that behaves as an SDK does: it waits as long as it is told to, then sends again. */
export class LoadGenerator {
  readonly #agent: Agent;
  /** Spans that were acknowledged. */
  spans = 0;
  retries = 0;

  constructor(
    readonly url: string,
    readonly connections = CONNECTIONS,
    readonly project = 'default',
  ) {
    this.#agent = new Agent({ keepAlive: true, maxSockets: connections });
  }

  #post({ body, encoding }: Payload): Promise<IncomingMessage> {
    const headers = {
      'x-spanhouse-project': this.project,
      'content-type': encoding === 'json' ? 'application/json' : 'application/x-protobuf',
      ...(encoding === 'gzip' && { 'content-encoding': 'gzip' }),
    };
    return new Promise((resolve, reject) => {
      request(`${this.url}/v1/traces`, { method: 'POST', agent: this.#agent, headers }, resolve)
        .on('error', reject)
        .end(body);
    });
  }

  async send(payload: Payload): Promise<void> {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const response = await this.#post(payload).catch((error) => {
        if (!CUT_OFF.has(error.code)) throw error;
      });
      if (response) {
        const reply = await buffer(response);
        if (response.statusCode === 200) {
          this.spans += payload.spans;
          return;
        }
        if (!RETRYABLE.has(response.statusCode!)) throw new Error(`${this.url} said ${response.statusCode}: ${reply}`);
      }
      this.retries++;
      await sleep(1000 * (Number(response?.headers['retry-after']) || 1));
    }
    throw new Error(`${this.url} refused a request ${ATTEMPTS} times`);
  }

  /** Keeps every connection busy until the payloads or the seconds run out. */
  async saturate(payloads: Iterable<Payload>, seconds = Number.POSITIVE_INFINITY): Promise<void> {
    const queue = payloads[Symbol.iterator]();
    const deadline = performance.now() + seconds * 1000;
    const connection = async (): Promise<void> => {
      while (performance.now() < deadline) {
        const next = queue.next();
        if (next.done) return;
        await this.send(next.value);
      }
    };
    await Promise.all(Array.from({ length: this.connections }, connection));
  }

  /** Sends on a schedule, however slow the replies are. Each latency counts from when its request was due. */
  async pace(payloads: Iterator<Payload, never>, perSecond: number, seconds: number): Promise<number[]> {
    const start = performance.now();
    const latencies: Promise<number>[] = [];
    for (let index = 0; index < perSecond * seconds; index++) {
      const payload = payloads.next().value;
      const due = start + (index * 1000) / perSecond;
      await sleep(Math.max(0, due - performance.now()));
      const latency = this.send(payload).then(() => performance.now() - due);
      // A failure is reported below, once the schedule is through.
      latency.catch(() => {});
      latencies.push(latency);
    }
    return Promise.all(latencies);
  }
}
