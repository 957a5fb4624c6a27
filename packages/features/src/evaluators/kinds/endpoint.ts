import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { type Endpoint, EndpointError, type EndpointReply } from '../../core/endpoints.ts';
import { jsonOf, textOf } from '../../core/json-values.ts';
import { required, Skip } from '../test-case.ts';
import type { Context, Kind } from './kind.ts';

const ATTEMPTS = 3;
const FIRST_BACKOFF_MS = 500;
const MAX_WAIT_MS = 60_000;

const Value = z.union([z.number().min(0).max(1), z.boolean()]);
const Answer = z.union([
  z.object({ skipped: z.string().min(1) }),
  z.object({ value: Value, reason: z.string().nullish(), evidence: z.json().optional() }),
]);

/** Tries again after a failure that may pass. In the background, a 429 is waited out however often it comes. */
async function post(target: Endpoint, body: unknown, { signal, mode, onWait }: Context): Promise<EndpointReply> {
  const id = randomUUID();
  for (let attempts = 1, failures = 0; ; attempts++) {
    const reply = await target.post({ id, body, signal }).catch((error: unknown) => {
      if (error instanceof EndpointError && !target.problem) return error;
      throw error;
    });
    const isError = reply instanceof EndpointError;
    if (!isError && reply.status !== 429 && reply.status < 500) return reply;
    if (isError || reply.status !== 429 || mode === 'interactive') failures++;
    if (failures >= ATTEMPTS) {
      if (isError) throw reply;
      return reply;
    }
    const asked = isError ? 0 : Number(reply.headers.get('retry-after')) * 1000;
    onWait?.(isError ? reply.message : `the endpoint ${target.name} answered ${reply.status}`);
    await sleep(Math.min(asked > 0 ? asked : FIRST_BACKOFF_MS * 2 ** (attempts - 1), MAX_WAIT_MS), null, { signal });
  }
}

export const endpoint: Kind<'endpoint'> = {
  check: (config, { services, project }) => services.endpoints.get(project, config.endpoint),
  async score({ endpoint: name, options }, testCase, context) {
    const { input = null, expected = null, metadata = null, conversation, trace, traceIds = [] } = testCase;
    const { services, project, evaluator, receipt } = context;
    const steps = await trace?.steps();
    const body = {
      evaluator: { name: evaluator.name, version: evaluator.version, options },
      input,
      output: trace ? (testCase.output ?? null) : required(testCase.output, 'output'),
      expected,
      metadata,
      conversation,
      trace_ids: traceIds,
      trace: trace ? { ...trace.figures, tool_calls: steps?.toolCalls, documents: steps?.documents } : null,
    };
    const { status, text } = await post(services.endpoints.get(project, name), body, context);
    receipt.evidence = text || null;
    if (status >= 300) throw new Error(`the endpoint ${name} answered ${status}`);
    const { data: answer } = Answer.safeParse(jsonOf(text));
    if (!answer) throw new Error(`the endpoint ${name} did not answer with {"value": 0 to 1} or {"skipped": "why"}`);
    if ('skipped' in answer) throw new Skip(answer.skipped);
    const evidence = answer.evidence === undefined ? undefined : textOf(answer.evidence);
    return { value: Number(answer.value), reason: answer.reason || `the endpoint ${name} gave no reason`, evidence };
  },
};
