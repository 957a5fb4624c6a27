import { describe, test } from 'vitest';
import { apiClient } from '../../services/api-client.ts';
import * as api from '../../services/contracts.ts';
import type { Deployment } from '../../services/deployment.ts';
import type { Hooks } from '../../services/hooks.ts';
import { until } from '../../services/wait.ts';

export function webhookTests(deployment: Deployment, hooks: () => Hooks): void {
  async function subscribed(project: string, endpoint: string) {
    const client = apiClient(deployment.api, project);
    await client.call(api.putWebhook, { name: 'moves' }, { endpoint, events: ['label.moved'] });
    const save = (name: string) => client.call(api.savePrompt, {}, { name, content: 'Hi', labels: ['production'] });
    const deliveries = async (status: string) => (await client.call(api.listDeliveries, { status })).data;
    return { client, save, deliveries };
  }

  describe.concurrent('webhooks', () => {
    test('are retried under one id and arrive in order, and show each failure', async ({ expect }) => {
      const { client, save, deliveries } = await subscribed('retried', 'flaky');
      hooks().statuses.flaky = 500;
      await save('greeting');
      await save('greeting');
      await until('two attempts', async () => (await deliveries('pending')).some((one) => one.attempt_count >= 2));
      const [second, first] = await deliveries('pending');
      expect(first!.attempts[0]).toMatchObject({ status_code: 500, error: 'the endpoint answered 500' });
      expect(second!.attempt_count).toBe(0);

      delete hooks().statuses.flaky;
      await client.call(api.retryDelivery, { id: first!.id });
      await until('both', async () => (await deliveries('delivered')).length === 2);
      expect(
        hooks()
          .of('retried')
          .map(({ type, data }) => [type, data.version]),
      ).toEqual([
        ['label.moved', 1],
        ['label.moved', 2],
      ]);
      const ids = hooks()
        .received.filter(({ endpoint }) => endpoint === 'flaky')
        .map(({ id }) => id);
      expect([...new Set(ids)]).toEqual([first!.id, second!.id]);
      expect((await client.all(api.listDeliveries, { limit: 1 })).map(({ id }) => id)).toEqual([second!.id, first!.id]);
      expect(await apiClient(deployment.api, 'other').refusal(api.getDelivery, { id: first!.id })).toMatch(/^404/);
    });

    test('are given up on a 410, and stop with their subscription', async ({ expect }) => {
      const { client, save, deliveries } = await subscribed('gone', 'gone');
      hooks().statuses.gone = 410;
      await save('greeting');
      expect(await until('the failure', async () => (await deliveries('failed'))[0])).toMatchObject({
        attempt_count: 1,
        next_attempt_at: null,
      });
      await client.call(api.deleteWebhook, { name: 'moves' });
      await save('greeting');
      expect(await client.all(api.listDeliveries)).toHaveLength(1);
    });

    test("escape users' text for Slack", async ({ expect }) => {
      await (await subscribed('slack', 'chat')).save('<!channel> & co');
      const { body } = await until('the message', () => hooks().received.find(({ endpoint }) => endpoint === 'chat'));
      expect(body.text).toMatch(
        /^\[slack\] [^<]+"&lt;!channel&gt; &amp; co"[^<]+<http[^<>]+project=slack\|Open in Spanhouse>$/,
      );
    });

    test('can be tested, and go only to endpoints that are configured', async ({ expect }) => {
      const client = apiClient(deployment.api, 'tested');
      expect(await client.call(api.testEndpoint, { name: 'oncall' })).toMatchObject({ status: 'delivered' });
      expect(hooks().of('tested')).toMatchObject([{ type: 'test' }]);
      const body = { endpoint: 'pager', events: ['label.moved'] };
      expect(await client.refusal(api.putWebhook, { name: 'x' }, body)).toMatch(
        /^400 this project has no endpoint named "pager"/,
      );
    });
  });
}
