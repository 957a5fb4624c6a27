import { setTimeout as sleep } from 'node:timers/promises';
import type { Random } from '@spanhouse/demo';
import { encodeTraceRequest, type OtlpSpan } from '@spanhouse/otlp';
import { traceRequest } from '../services/spans.ts';
import { until } from '../services/wait.ts';
import { addTotals, ledgerTrace, NO_TOTALS } from './ledger.ts';

const SENDERS = 3;
const TRACES_PER_ROUND = 12;
const REQUESTS_PER_ROUND = 3;
const PAUSE_MS = 200;
const EXPORTER_TIMEOUT_MS = 10_000;

/**
 * Exporters that scatter each trace over requests and receivers, send a request again until it is acknowledged,
 * and sometimes once more. They keep the ledger.
 */
export class Load {
  /** What has been acknowledged. */
  ledger = NO_TOTALS;
  retries = 0;
  poisonSent = 0;
  /** Replies after which a real exporter would have dropped its batch. */
  readonly violations: string[] = [];
  private acknowledged = 0;
  private running = false;
  private abandoned = false;
  private senders: Promise<void>[] = [];

  constructor(
    private readonly receiverUrls: () => string[],
    private readonly random: Random,
  ) {}

  start(): void {
    this.running = true;
    this.senders = Array.from({ length: SENDERS }, async () => {
      while (this.running) await this.sendRound();
    });
  }

  /** Resolves once so many more requests are acknowledged. By default some of them were not yet sent. */
  async progress(requests = 2 * SENDERS): Promise<void> {
    const goal = this.acknowledged + requests;
    await until('requests to be acknowledged', () => this.acknowledged >= goal);
  }

  /** Resolves once every trace that was begun is acknowledged in full. */
  async finish(): Promise<void> {
    this.running = false;
    await Promise.all(this.senders);
  }

  abandon(): Promise<void> {
    this.abandoned = true;
    this.violations.push('A request was never acknowledged');
    return this.finish();
  }

  private async sendRound(): Promise<void> {
    const { random } = this;
    const traces = Array.from({ length: TRACES_PER_ROUND }, () => ledgerTrace(random));
    const requests: OtlpSpan[][] = Array.from({ length: REQUESTS_PER_ROUND }, () => []);
    for (const span of traces.flatMap((trace) => trace.spans)) random.pick(requests).push(span);
    if (random.chance(0.2)) requests.push(random.pick(requests));
    for (const spans of requests) {
      while (!this.abandoned && !(await this.post(encodeTraceRequest(traceRequest(spans))))) {
        this.retries++;
        await sleep(200);
      }
      this.acknowledged++;
      await sleep(PAUSE_MS);
    }
    this.ledger = traces.map((trace) => trace.totals).reduce(addTotals, this.ledger);
  }

  private async post(body: Uint8Array): Promise<boolean> {
    try {
      const reply = await fetch(`${this.random.pick(this.receiverUrls())}/v1/traces`, {
        method: 'POST',
        headers: { 'content-type': 'application/x-protobuf' },
        body,
        signal: AbortSignal.timeout(EXPORTER_TIMEOUT_MS),
      });
      const text = await reply.text();
      const proper = reply.ok ? text === '' : [429, 503].includes(reply.status);
      if (!proper) this.violations.push(`${reply.status} ${text}`);
      return reply.ok;
    } catch {
      return false;
    }
  }
}
