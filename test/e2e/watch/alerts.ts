import { describe, test } from 'vitest';
import { type ApiClient, apiClient } from '../../services/api-client.ts';
import * as api from '../../services/contracts.ts';
import type { Deployment } from '../../services/deployment.ts';
import type { Hooks } from '../../services/hooks.ts';
import { newTraceId, span } from '../../services/spans.ts';
import { until } from '../../services/wait.ts';
import { ago, call, FAILED, ownTraceId, times } from './traffic.ts';

export const saveAlert = (client: ApiClient, name: string, rule: object) =>
  client.call(api.saveAlert, {}, { name, window: '10m', delay: '0s', every: '1s', ...rule });

export const alertWhen = (client: ApiClient, name: string, holds: (alert: api.Alert) => unknown) =>
  until(
    `the alert ${name}`,
    async () => {
      const alert = await client.call(api.getAlert, { name });
      if (alert.evaluated_at && holds(alert)) return alert;
      throw new Error(JSON.stringify(alert));
    },
    60_000,
  );

/** The alert once it has found `value`. It is then deleted, so that it costs the other tests nothing. */
async function found(client: ApiClient, rule: { metric: string } & Record<string, unknown>, value: number) {
  const { name } = await saveAlert(client, rule.metric, rule);
  const alert = await alertWhen(client, name, (one) => one.value === value);
  await client.call(api.deleteAlert, { name });
  return alert;
}

export function alertTests(deployment: Deployment, hooks: () => Hooks): void {
  const clientOf = (project: string) => apiClient(deployment.api, project);

  describe.concurrent('an alert', () => {
    test('tells its endpoint once when it fires and once when it ends', async ({ expect }) => {
      const client = clientOf('fires');
      const name = 'shop/errors';
      const { id } = await saveAlert(client, name, {
        metric: 'error_rate',
        above: 0.2,
        for: '1s',
        endpoint: 'oncall',
        filter: { service: 'test' },
      });
      await alertWhen(client, id, ({ state }) => state === 'no_data');
      await client.send([call(), call({}, FAILED), ...times(5, () => call({}, FAILED, ownTraceId()))]);
      await client.send([call({}, FAILED)], { resource: { 'service.name': 'other' } });
      const fired = await alertWhen(client, name, ({ state }) => state === 'firing');
      await alertWhen(client, name, ({ evaluated_at }) => evaluated_at !== fired.evaluated_at);
      await client.send(times(8, () => call()));
      await until('its end', () => hooks().of('fires').length === 2);

      const [start, end] = hooks().of('fires');
      expect(start).toMatchObject({ type: 'alert.firing', data: { name, value: 0.5, above: 0.2 } });
      expect(end).toMatchObject({
        type: 'alert.resolved',
        data: { state: 'ok', value: 0.1, fired_at: start.data.fired_at },
      });
      const { project, ...query } = Object.fromEntries(new URL(start.url).searchParams);
      expect([project, query.status]).toEqual(['fires', 'error']);
      expect((await client.call(api.listTraces, query)).data.length).toBeGreaterThan(0);
      expect((await client.all(api.listAlertHistory, { name })).map(({ state }) => state)).toEqual([
        'ok',
        'firing',
        'pending',
      ]);
      await client.call(api.deleteAlert, { name });
      expect(await client.all(api.listDeliveries)).toHaveLength(2);
    });

    test('ends when it is turned off or deleted', async ({ expect }) => {
      const client = clientOf('ends');
      const rule = { metric: 'count', below: 1, endpoint: 'oncall' };
      for (const name of ['off', 'deleted']) await saveAlert(client, name, rule);
      await until('both to fire', () => hooks().of('ends').length === 2);
      await saveAlert(client, 'off', { ...rule, enabled: false });
      await client.call(api.deleteAlert, { name: 'deleted' });
      await until('both to end', () => hooks().of('ends').length === 4);
      expect(
        hooks()
          .of('ends')
          .slice(2)
          .map(({ summary }) => summary)
          .sort(),
      ).toEqual(['The alert "deleted" has ended: it was deleted.', 'The alert "off" has ended: it was turned off.']);
    });

    test('sees each figure as /analytics does', async ({ expect }) => {
      const client = clientOf('figures');
      const usage = { 'gen_ai.usage.cache_read.input_tokens': 1000, 'gen_ai.response.time_to_first_chunk': 0.02 };
      await client.send([
        ...times(3, (at) => call(usage, { ms: 40 * (at + 1) })),
        call({ 'gen_ai.request.model': 'mine' }, FAILED),
      ]);
      await until('totals', async () => (await client.call(api.getAnalytics)).data[0]!.count === 4);
      for (const of of ['llm_calls', 'spans', 'traces']) {
        const [row] = (await client.call(api.getAnalytics, { of })).data;
        for (const metric of of === 'llm_calls' ? api.ALERT_FIGURES : ['cost_usd', 'ttft_ms.p50']) {
          const { data } = await client.call(api.previewAlert, {}, { metric, of, window: '1d', delay: '0s' });
          const expected = metric.split('.').reduce((value: any, key) => value[key], row);
          expect([of, metric, data.at(-1)!.value]).toEqual([of, metric, expected]);
        }
      }
    });

    test('counts a slow call when it ends, and leaves the latest ones to arrive', async ({ expect }) => {
      const client = clientOf('late');
      await client.send([
        call({}, { at: ago(30 * 60_000), ms: 24 * 60_000 }),
        call({}, { at: ago(3 * 86_400_000) }),
        call(),
        call(),
      ]);
      expect(await found(client, { metric: 'count', delay: '5m', above: 0 }, 1)).toMatchObject({ state: 'firing' });
      const week = await client.call(api.previewAlert, {}, { metric: 'count', window: '5m', delay: '0s', above: 0 });
      expect(week).toMatchObject({ windows: 2016, crossed: 3, step_seconds: 1800 });
      expect(week.data.filter(({ value }) => value).map(({ value }) => value)).toEqual([1, 2]);
      const few = await client.call(
        api.previewAlert,
        {},
        { metric: 'count', window: '5m', delay: '0s', above: 0, min_count: 2 },
      );
      expect(few.crossed).toBe(1);
    });

    test('watches the mean of a score, under a filter on its traces', async ({ expect }) => {
      const client = clientOf('scored');
      const calls = [
        call({ 'user.id': 'a' }),
        call({ 'user.id': 'a' }),
        call({ 'user.id': 'b' }),
        call({ 'user.id': 'a' }, {}, ownTraceId()),
      ];
      await client.send(calls);
      await client.call(
        api.createScores,
        {},
        calls.map(({ traceId }, at) => ({ trace_id: traceId, name: 'good', value: [0, 0.5, 1, 1][at] })),
      );
      expect(await found(client, { metric: 'score:good', below: 0.4, filter: { user_id: 'a' } }, 0.25)).toMatchObject({
        state: 'firing',
      });
      expect(await found(client, { metric: 'score:good', below: 0.4 }, 0.5)).toMatchObject({ state: 'ok' });
    });

    test('watches the depth of agents, and spans without a parent', async ({ expect }) => {
      const client = clientOf('shapes');
      const [deep, wide] = [newTraceId(), newTraceId()];
      const agent = { 'gen_ai.operation.name': 'invoke_agent' };
      const step = (trace: string, id: number, parent?: number, attributes = {}) =>
        span(trace, { id, parent, at: ago(500), attributes });
      await client.send([
        ...times(5, (at) => step(deep, at + 1, at || undefined, at % 2 ? {} : agent)),
        ...times(4, (at) => step(wide, at + 1, at ? 1 : undefined, agent)),
        step(wide, 9, 8),
      ]);
      expect(await found(client, { metric: 'agent_depth', above: 2 }, 3)).toMatchObject({
        state: 'firing',
        traces_path: `/traces/${deep}`,
      });
      expect(await found(client, { metric: 'orphan_rate', above: 0.05 }, 0.1)).toMatchObject({
        traces_path: `/traces/${wide}`,
      });
    });

    test('watches for new models, credentials and silence', async ({ expect }) => {
      const client = clientOf('occurrences');
      await client.send([
        call({}, { at: ago(5 * 86_400_000) }),
        call({ note: 'the word [REDACTED] in a sentence' }),
        call({ 'gen_ai.request.model': 'gpt-4.1', note: `use sk-${'a1B2c3D4'.repeat(5)}` }),
        call({ 'http.request.header.authorization': 'made up' }),
      ]);
      expect(await found(client, { metric: 'new_models' }, 1)).toMatchObject({ state: 'firing', names: ['gpt-4.1'] });
      expect(await found(client, { metric: 'credentials' }, 2)).toMatchObject({ state: 'firing' });
      expect(await found(client, { metric: 'silence', filter: { service: ['test', 'billing'] } }, 1)).toMatchObject({
        state: 'firing',
        names: ['billing'],
      });
      expect(await found(client, { metric: 'silence' }, 0)).toMatchObject({ state: 'ok' });
    });

    test('that makes no sense is refused by name', async ({ expect }) => {
      const refusal = (rule: object) =>
        clientOf('wrong').refusal(api.saveAlert, {}, { name: 'x', metric: 'count', above: 1, ...rule });
      expect(await refusal({ metric: 'speed' })).toMatch(/^400 metric: must be one of count, /);
      expect(await refusal({ below: 0 })).toBe('400 give either above or below');
      expect(await refusal({ window: '1y' })).toMatch(/^400 window: must be a duration from 1s to 31d/);
      expect(await refusal({ filter: { since: '1h' } })).toBe('400 unknown field filter.since');
      expect(await refusal({ filter: { status: 'bad' } })).toMatch(/^400 filter.status/);
      expect(await refusal({ endpoint: 'pager' })).toMatch(/^400 this project has no endpoint/);
    });
  });
}
