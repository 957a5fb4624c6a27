import { expect, test } from 'vitest';
import { apiClient } from '../services/api-client.ts';
import * as api from '../services/contracts.ts';
import { describeOnStore, useDeployment } from '../services/deployment.ts';

describeOnStore('prompts', () => {
  const deployment = useDeployment();
  const shop = apiClient(deployment.api, 'shop');
  const elsewhere = apiClient(deployment.otherApi, 'shop');

  test('a saved version is in every process, and survives a kill', async () => {
    await shop.call(api.savePrompt, {}, { name: 'kept', content: 'Hello', labels: ['production'] });
    await deployment.restartWorkers();
    expect(await elsewhere.call(api.getPrompt, { name: 'kept' })).toMatchObject({ version: 1, content: 'Hello' });
    expect((await deployment.cli(['keys', 'list'])).code).toBe(0);
  });
});
