import { describe, test } from 'vitest';
import { type ApiClient, apiClient } from '../../services/api-client.ts';
import * as api from '../../services/contracts.ts';
import type { Deployment } from '../../services/deployment.ts';
import type { Hooks } from '../../services/hooks.ts';
import { until } from '../../services/wait.ts';
import { ago, call, times } from './traffic.ts';

export const answerWhen = (client: ApiClient, question: object, holds: (answer: api.PolicyAnswer) => unknown) =>
  until(
    'the answer',
    async () => {
      const answer = await client.call(api.checkPolicy, {}, question);
      if (holds(answer)) return answer;
      throw new Error(JSON.stringify(answer));
    },
    60_000,
  );

export function budgetTests(deployment: Deployment, hooks: () => Hooks): void {
  const clientsOf = (project: string) =>
    [apiClient(deployment.api, project), apiClient(deployment.otherApi, project)] as const;

  describe.concurrent('a budget', () => {
    test('tells at 80% and at 100%, once each, and then blocks', async ({ expect }) => {
      const [client, elsewhere] = clientsOf('capped');
      const name = 'all';
      await client.send([
        ...times(4, () => call()),
        call({ 'gen_ai.request.model': 'mine' }),
        call({}, { at: ago(40 * 86_400_000) }),
      ]);
      await client.call(api.putBudget, { name }, { limit_usd: 0.05, period: 'month', endpoint: 'oncall' });
      await until('the warning', () => hooks().of('capped').length === 1);
      expect(await client.call(api.getBudget, { name })).toMatchObject({
        state: 'warning',
        spent_usd: 0.04,
        remaining_usd: 0.01,
        unpriced_calls: 1,
      });
      expect(await answerWhen(elsewhere, {}, ({ spent_usd }) => spent_usd === 0.04)).toMatchObject({
        action: 'allow',
        remaining_usd: 0.01,
        stale: false,
      });

      await client.send([call()]);
      expect(await answerWhen(elsewhere, { user_id: 'u' }, ({ action }) => action === 'block')).toMatchObject({
        reason: 'the budget "all" of $0.05 a month is used up',
        remaining_usd: 0,
      });
      await until('the second message', () => hooks().of('capped').length === 2);
      expect(hooks().of('capped')).toMatchObject([
        { type: 'budget.warning', data: { percent: 80, spent_usd: 0.04 } },
        { type: 'budget.exceeded', data: { percent: 100, spent_usd: 0.05 } },
      ]);
      await client.call(api.putBudget, { name }, { limit_usd: 1, period: 'month', endpoint: 'oncall' });
      expect(await client.call(api.checkPolicy)).toMatchObject({ action: 'allow', limit_usd: 1 });
      expect((await client.all(api.listBudgetHistory, { name })).map(({ kind }) => kind)).toEqual([
        'saved',
        'exceeded',
        'warning',
        'saved',
      ]);
      await client.call(api.deleteBudget, { name });
    });

    test('holds each user to a limit, records refusals, and forgets a user who is erased', async ({ expect }) => {
      const [client, elsewhere] = clientsOf('each');
      const [name, user_id] = ['users', "o'brien\\ü"];
      await client.send([...times(2, () => call({ 'user.id': user_id })), call({ 'user.id': 'light' }), call()]);
      await client.call(
        api.putBudget,
        { name },
        { limit_usd: 0.02, per: 'user_id', action: 'throttle', endpoint: 'oncall' },
      );
      expect(await answerWhen(client, { user_id }, ({ action }) => action === 'throttle')).toMatchObject({
        retry_after_seconds: 10,
      });
      await answerWhen(elsewhere, { user_id }, ({ action }) => action === 'throttle');
      expect(await client.call(api.checkPolicy, {}, { user_id: 'light' })).toMatchObject({
        action: 'allow',
        remaining_usd: 0.01,
      });
      expect(await client.call(api.getBudget, { name })).toMatchObject({
        spent_usd: 0.04,
        unattributed_usd: 0.01,
        subjects: 2,
        subjects_exceeded: 1,
        top: [
          { id: user_id, spent_usd: 0.02 },
          { id: 'light', spent_usd: 0.01 },
        ],
      });
      const refusals = () => client.call(api.listRefusals, { name });
      await until('the refusals', async () => (await refusals()).total === 2);
      expect((await refusals()).data).toMatchObject([{ subject: user_id, action: 'throttle', count: 2 }]);
      await until('both messages', () => hooks().of('each').length === 2);
      expect(hooks().of('each')[1].data.subjects).toEqual([{ id: user_id, spent_usd: 0.02 }]);

      await client.call(api.deleteUser, { user_id });
      await until('the messages to go', async () => (await client.all(api.listDeliveries)).length === 0);
      expect((await refusals()).data[0]!.subject).toMatch(/^sha256:/);
      await client.call(api.deleteBudget, { name });
    });

    test('tells of many users in one message', async ({ expect }) => {
      const [client] = clientsOf('crowd');
      await client.send(times(1500, (at) => call({ 'user.id': `user ${at}` })));
      await until('totals', async () => (await client.call(api.getAnalytics)).data[0]!.count === 1500);
      await client.call(api.putBudget, { name: 'users' }, { limit_usd: 0.012, per: 'user_id', endpoint: 'oncall' });
      const { data } = await until('the message', () => hooks().of('crowd')[0]);
      expect([data.percent, data.subject_count, data.subjects.length]).toEqual([80, 1500, 100]);
      await client.call(api.deleteBudget, { name: 'users' });
    });

    test('with a limit of 0 is a kill switch, in its own project', async ({ expect }) => {
      const [client, elsewhere] = clientsOf('switch');
      const question = { agent_name: 'rogue' };
      expect(await elsewhere.call(api.checkPolicy, {}, question)).toMatchObject({ action: 'allow', budget: null });
      expect(
        await client.call(api.putBudget, { name: 'stop' }, { limit_usd: 0, filter: question, endpoint: 'oncall' }),
      ).toMatchObject({ state: 'exceeded' });
      expect(await client.call(api.checkPolicy, {}, question)).toMatchObject({ action: 'block', budget: 'stop' });
      await answerWhen(elsewhere, question, ({ action }) => action === 'block');
      expect(await client.call(api.checkPolicy, {}, { agent_name: 'calm' })).toMatchObject({ action: 'allow' });
      expect(await clientsOf('bystander')[0].call(api.checkPolicy, {}, question)).toMatchObject({ action: 'allow' });
      expect(await until('the message', () => hooks().of('switch')[0])).toMatchObject({ type: 'budget.exceeded' });
      await client.call(api.deleteBudget, { name: 'stop' });
      await answerWhen(elsewhere, question, ({ action }) => action === 'allow');
      expect(await client.refusal(api.putBudget, { name: 'stop' }, { limit_usd: -1 })).toMatch(/^400 limit_usd/);
    });
  });
}
