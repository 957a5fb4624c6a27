import { describe, expect, test } from 'vitest';
import { apiClient } from '../../services/api-client.ts';
import * as api from '../../services/contracts.ts';
import { type Deployment, IS_POSTGRES } from '../../services/deployment.ts';
import type { Hooks } from '../../services/hooks.ts';
import { alertWhen, saveAlert } from './alerts.ts';
import { answerWhen } from './budgets.ts';
import { call } from './traffic.ts';

/** Only where the stores are apart from the product, so that a test can stop them. */
export function outageTests(deployment: Deployment, hooks: () => Hooks): void {
  if (!IS_POSTGRES) return;
  const client = apiClient(deployment.api, 'outage');
  const spender = { user_id: 'spender' };

  describe('while a store is down', () => {
    test('without ClickHouse an alert is in error and stays open, and the last figures and a new kill switch hold', async () => {
      await client.send([call({ 'user.id': 'spender' })]);
      await client.call(api.putBudget, { name: 'users' }, { limit_usd: 0.01, per: 'user_id' });
      await saveAlert(client, 'calls', { metric: 'count', above: 0, endpoint: 'oncall' });
      await alertWhen(client, 'calls', ({ state }) => state === 'firing');
      await answerWhen(client, spender, ({ action }) => action === 'block');

      await deployment.cluster()!.engine().stop();
      expect(await alertWhen(client, 'calls', ({ state }) => state === 'error')).toMatchObject({
        value: null,
        last_error: expect.stringContaining('the query failed'),
      });
      expect(await answerWhen(client, spender, ({ stale }) => stale)).toMatchObject({ action: 'block' });
      expect(await client.call(api.getBudget, { name: 'users' })).toMatchObject({ state: 'error', spent_usd: null });
      await client.call(api.putBudget, { name: 'stop' }, { limit_usd: 0, filter: { agent_name: 'rogue' } });
      expect(await client.call(api.checkPolicy, {}, { agent_name: 'rogue' })).toMatchObject({ action: 'block' });

      await deployment.cluster()!.restart(0);
      await alertWhen(client, 'calls', ({ state }) => state === 'firing');
      await answerWhen(client, spender, ({ stale }) => !stale);
      expect(
        hooks()
          .of('outage')
          .map(({ type }) => type),
      ).toEqual(['alert.firing']);
    });

    test('without PostgreSQL checks are answered, and their refusals are recorded later', async () => {
      const refused = async () => (await client.call(api.listRefusals, { name: 'stop' })).total;
      await expect.poll(refused).toBe(1);
      await deployment.postgres()!.whileDown(async () => {
        expect(await client.call(api.checkPolicy, {}, { agent_name: 'rogue' })).toMatchObject({ action: 'block' });
        await client.send([call({ 'user.id': 'second' })]);
        await answerWhen(client, { user_id: 'second' }, ({ action }) => action === 'block');
      });
      await expect.poll(refused).toBe(2);
    });
  });
}
