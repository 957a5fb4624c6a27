import { SpanStatusCode } from '@opentelemetry/api';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { describe, test } from 'vitest';
import { apiClient } from '../../services/api-client.ts';
import * as api from '../../services/contracts.ts';
import type { Deployment } from '../../services/deployment.ts';
import type { Hooks } from '../../services/hooks.ts';
import { withTracer } from '../../services/sdk.ts';
import { chat } from '../../services/spans.ts';
import { until } from '../../services/wait.ts';
import { ago, call, FAILED, ownTraceId, times } from './traffic.ts';

const name = 'support/answer';
const production = { name, label: 'production' };
const used = (version: number, user: string) => ({
  'gen_ai.prompt.name': name,
  'gen_ai.prompt.version': String(version),
  'user.id': user,
});
const callOf = (version: number, user: string, sketch = {}, traceId?: string) =>
  call(used(version, user), { at: ago(0), ...sketch }, traceId);
const ERRORS = [{ metric: 'error_rate', tolerance: 0.02 }];

export function guardTests(deployment: Deployment, hooks: () => Hooks): void {
  async function rollOut(project: string, weight: number, guard: object) {
    const client = apiClient(deployment.api, project);
    await client.call(api.savePrompt, {}, { name, content: 'Be kind', labels: ['production'] });
    await client.call(api.savePrompt, {}, { name, content: 'Be brief' });
    const rollout = [
      { version: 1, weight: 100 - weight },
      { version: 2, weight },
    ];
    await client.call(api.putLabel, production, { rollout, guard: { every: '1s', step_duration: '0s', ...guard } });
    const when = (holds: (rollout: api.GuardedRollout) => unknown) =>
      until(
        'the guard',
        async () => {
          const [shown] = (await client.call(api.listGuards)).data;
          if (holds(shown!)) return shown;
          throw new Error(JSON.stringify(shown));
        },
        60_000,
      );
    return { client, when };
  }

  describe.concurrent('a guard', () => {
    test("counts a user once, ignores Spanhouse's own runs, and goes with a person's move", async ({ expect }) => {
      const { client, when } = await rollOut('patient', 50, { checks: ERRORS });
      await client.send([
        ...times(50, (at) => callOf(1, `a${at}`)),
        ...times(200, () => callOf(2, 'unlucky', FAILED)),
        ...times(50, (at) => callOf(2, `b${at}`, FAILED, ownTraceId())),
      ]);
      const seen = await when(
        ({ comparisons, guard }) =>
          comparisons[0]?.candidate.observations === 200 && guard.reason.includes('20 subjects'),
      );
      expect(seen).toMatchObject({
        weight: 50,
        comparisons: [{ candidate: { subjects: 1 }, verdict: 'too_little_traffic' }],
      });
      expect((await client.call(api.getLabel, production)).guard).toMatchObject({
        state: 'waiting',
        reason: expect.stringContaining('too little traffic'),
      });
      expect(await client.call(api.putLabel, production, { version: 2 })).toMatchObject({ guard: null });
      expect((await client.call(api.listGuards)).data).toEqual([]);
      expect(await client.refusal(api.putLabel, production, { version: 1, guard: { checks: ERRORS } })).toMatch(
        /^400 a guard needs a rollout/,
      );
      expect(
        await client.refusal(api.putLabel, production, { version: 1, guard: { checks: ERRORS, steps: [50, 5] } }),
      ).toMatch(/^400 guard.steps: must rise/);
    });

    test('takes each step on fresh evidence, up to all the traffic', async ({ expect }) => {
      const checks = ['error_rate', 'cost_usd', 'duration_ms'].map((metric) => ({ metric, tolerance: 0.2 }));
      const { client, when } = await rollOut('steps', 5, { checks, steps: [5, 25, 100], endpoint: 'oncall' });
      const traffic = () => times(400, (at) => callOf(1 + (at % 2), `u${at}`));
      await client.send(traffic());
      await when(({ weight, comparisons }) => weight === 25 && comparisons[0]?.verdict === 'too_little_traffic');
      await client.send(traffic());
      await when(({ guard }) => guard.state === 'passed');
      expect(await client.call(api.getLabel, production)).toMatchObject({
        version: 2,
        rollout: null,
        rollback_version: 1,
      });
      await until('both messages', () => hooks().of('steps').length === 2);
      expect(
        hooks()
          .of('steps')
          .map(({ type, data }) => [type, data.to.at(-1).weight]),
      ).toEqual([
        ['label.moved', 25],
        ['label.moved', 100],
      ]);
    });

    test('rolls back on a score', async ({ expect }) => {
      const { client, when } = await rollOut('judged', 50, { checks: [{ metric: 'score:good', tolerance: 0.1 }] });
      const calls = times(80, (at) => callOf(1 + (at % 2), `u${at}`));
      await client.send(calls);
      await client.call(
        api.createScores,
        {},
        calls.map(({ traceId, spanId }, at) => ({
          trace_id: traceId,
          name: 'good',
          value: at % 2 ? 0.25 : 1,
          ...(at < 40 && { span_id: spanId }),
        })),
      );
      expect(await when(({ guard }) => guard.state === 'rolled_back')).toMatchObject({
        weight: 0,
        comparisons: [{ worse_by: 0.75, verdict: 'worse' }],
      });
    });
  });

  test('a bad prompt under traffic from an SDK is rolled back, and the signed webhook outlives a kill', async ({
    expect,
  }) => {
    const { client, when } = await rollOut('shop', 50, { checks: ERRORS, steps: [50, 100], endpoint: 'away' });
    /** Each user fetches the prompt and makes a call, which fails with version 2. */
    async function serve(users: string[]) {
      const prompts = await Promise.all(users.map((subject) => client.call(api.getPrompt, { name, subject })));
      const exporter = new OTLPTraceExporter({
        url: `${deployment.api().url}/v1/traces`,
        headers: { 'x-spanhouse-project': 'shop' },
        timeoutMillis: 30_000,
      });
      await withTracer(exporter, (tracer) => {
        for (const [at, { version }] of prompts.entries()) {
          const span = tracer.startSpan('chat gpt-4o', { attributes: chat(100, 20, used(version, users[at]!)) });
          if (version === 2) span.setStatus({ code: SpanStatusCode.ERROR });
          span.end();
        }
      });
      return prompts.map(({ version }) => version);
    }
    const rollbacks = () => hooks().received.filter(({ endpoint }) => endpoint === 'away');

    hooks().statuses.away = 503;
    await serve(times(20, (at) => `early ${at}`));
    await when(({ comparisons: [one] }) => one && one.baseline.subjects + one.candidate.subjects === 20);
    await deployment.restartWorkers('SIGTERM');
    expect(await serve(times(80, (at) => `later ${at}`))).toContain(2);
    await until('an attempt that fails', () => rollbacks().length > 0);
    await deployment.restartWorkers('SIGKILL', async () => delete hooks().statuses.away);

    const message = await until('the webhook', () => hooks().of('shop')[0]);
    expect(message).toMatchObject({ type: 'label.rolled_back', data: { ...production, version: 1 } });
    expect(new Set(rollbacks().map(({ id }) => id)).size).toBe(1);
    await until('every process to follow', async () => (await client.call(api.getLabel, production)).rollout === null);
    expect(await serve(times(20, (at) => `later ${at}`))).not.toContain(2);
    const events = (await client.all(api.listPromptHistory, production)).filter(
      ({ created_by }) => created_by === 'guard',
    );
    expect(events).toMatchObject([{ kind: 'label_rolled_back', evidence: message.data.evidence }]);
    expect(events[0].evidence.comparisons).toMatchObject([
      { baseline: { mean: 0 }, candidate: { mean: 1 }, verdict: 'worse' },
    ]);
  });
}
