import { setImmediate as yieldToOthers } from 'node:timers/promises';
import { type BodyFormat, Deadline, type IngestLimits } from '@spanhouse/ingest';
import { type Json, RequestError } from '@spanhouse/model';
import type { Reply } from '@spanhouse/model/api';
import type { z } from 'zod';
import { isDeeperThan, LONG_INTEGER, tooDeep } from '../core/json-limits.ts';
import { defineOperation, type Operation } from '../core/operation.ts';
import type { Services } from '../core/services.ts';
import { describeFaults } from '../core/validation.ts';
import { createSpans, PlainSpan, updateSpan } from './contract.ts';
import { toResourceSpans } from './to-otlp.ts';
import { toUpdate } from './to-update.ts';

type Outcome = Reply<typeof createSpans>;

const MAX_REASONS = 100;
const SPANS_PER_TURN = 500;
const BATCH_BYTES = 8 << 20;
const [OPEN, CLOSE] = ['{"resourceSpans":[', ']}'];
const FORMAT: BodyFormat = { signal: 'traces', encoding: 'json', coding: 'identity' };

function spansOf(body: Json | undefined): Json[] {
  if (Array.isArray(body)) return body;
  if (typeof body !== 'object' || body === null)
    throw new RequestError('bad_request', 'expected a span or a list of spans');
  return Array.isArray(body.spans) && Object.keys(body).length === 1 ? body.spans : [body];
}

function isTooDeep(span: Partial<z.output<typeof PlainSpan>>, { maxValueDepth }: IngestLimits): boolean {
  const { input, output, input_messages, output_messages, attributes, resource, events, links } = span;
  const maps = [attributes, resource, ...[...(events ?? []), ...(links ?? [])].map((item) => item.attributes)];
  const values = [input, output, input_messages, output_messages, ...maps.flatMap((map) => Object.values(map ?? {}))];
  return values.some((value) => isDeeperThan(value, maxValueDepth));
}

/** The span as OTLP, or what is wrong with it. */
function convert(sent: Json, limits: IngestLimits): { otlp: string; bytes: number } | { reason: string } {
  const parsed = PlainSpan.safeParse(sent);
  if (!parsed.success) return { reason: describeFaults(parsed.error, 'field') };
  if (isTooDeep(parsed.data, limits)) return { reason: `a value ${tooDeep(limits.maxValueDepth)}` };
  const otlp = toResourceSpans(parsed.data);
  const bytes = Buffer.byteLength(otlp);
  if (OPEN.length + bytes + CLOSE.length <= limits.maxRequestBytes) return { otlp, bytes };
  return { reason: `as OTLP it is larger than ${limits.maxRequestBytes} bytes (--max-request-bytes)` };
}

async function ingestPlain(
  { ingestor, ingestLimits }: Services,
  project: string,
  spans: Json[],
  firstDeadline: Deadline,
): Promise<Outcome> {
  let deadline = firstDeadline;
  const outcome: Outcome = { accepted: 0, rejected: 0, errors: [] };
  const reject = (count: number, error: Outcome['errors'][number]): void => {
    outcome.rejected += count;
    if (outcome.errors.length < MAX_REASONS) outcome.errors.push(error);
  };
  // OTLP is wordier than what was sent, so it goes in batches that each fit the limit.
  const room = Math.min(BATCH_BYTES, ingestLimits.maxRequestBytes - OPEN.length - CLOSE.length);
  let batch: string[] = [];
  let batchBytes = 0;
  const flush = async (): Promise<void> => {
    if (batch.length === 0) return;
    const body = Buffer.from(OPEN + batch.join() + CLOSE);
    [batch, batchBytes] = [[], 0];
    const result = await ingestor.ingestBytes(project, body, FORMAT, deadline);
    // Storage is answering, so the next batch has its own time.
    deadline = new Deadline();
    for (const { count, reason, message } of result.rejections)
      reject(count, { reason: `${count} rejected (${reason}): ${message}` });
  };
  for (const [index, sent] of spans.entries()) {
    if (index % SPANS_PER_TURN === SPANS_PER_TURN - 1) await yieldToOthers();
    const converted = convert(sent, ingestLimits);
    if ('reason' in converted) {
      reject(1, { index, reason: converted.reason });
      continue;
    }
    if (batchBytes + converted.bytes > room) await flush();
    batch.push(converted.otlp);
    batchBytes += converted.bytes + 1;
  }
  await flush();
  return { ...outcome, accepted: spans.length - outcome.rejected };
}

export const operations: Operation[] = [
  defineOperation(
    createSpans,
    async ({ project, body, caller }, services) => {
      const outcome = await ingestPlain(services, project, spansOf(body as unknown as Json), caller.deadline);
      const [first] = outcome.errors;
      if (!first || outcome.accepted > 0) return outcome;
      throw new RequestError(
        'bad_request',
        outcome.rejected > 1 ? `every span was rejected; the first: ${first.reason}` : first.reason,
      );
    },
    { telemetry: { longIntegerMark: LONG_INTEGER }, validatesOwnBody: true },
  ),
  defineOperation(
    updateSpan,
    async ({ project, params, body, caller }, { ingestor, ingestLimits, applyUpdates }) => {
      if (isTooDeep(body, ingestLimits)) {
        throw new RequestError('bad_request', `a value ${tooDeep(ingestLimits.maxValueDepth)}`);
      }
      if (await ingestor.ingestUpdate(project, toUpdate(params, body), caller.deadline)) await applyUpdates();
      return { accepted: true } as const;
    },
    { telemetry: { longIntegerMark: LONG_INTEGER } },
  ),
];
