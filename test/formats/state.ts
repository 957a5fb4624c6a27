// The second store's part of a recorded format.
import { runCli, type Spanhouse } from '../services/spanhouse.ts';

/** Puts one of everything there. Nothing of it changes afterwards. */
export async function fillState(server: Spanhouse): Promise<void> {
  const { code, stderr } = await runCli(['demo', '--endpoint', server.url, '--traces', '1']);
  if (code !== 0) throw new Error(stderr);
  const rollout = [1, 2].map((version) => ({ version, weight: 50 }));
  const [{ name }] = (await server.api('/prompts?label=staging')).data;
  const guard = { checks: [{ metric: 'error_rate', tolerance: 0.02 }] };
  await server.api(`/prompts/${name}/labels/production`, { rollout, guard }, 'PUT');
  await server.api('/rules', { name: 'rule', evaluator: 'valid-ticket', filter: { service: 's' }, enabled: false });
  await server.api('/alerts', { name: 'alert', metric: 'error_rate', above: 0.1, endpoint: 'hook', enabled: false });
  await server.api('/budgets/budget', { limit_usd: 5, per: 'user_id' }, 'PUT');
  await server.api('/webhooks/webhook', { endpoint: 'hook', events: ['alert.error'] }, 'PUT');
  await server.api('/views/view', { query: 'status=error' }, 'PUT');
  const [{ trace_id }] = (await server.api('/traces')).data;
  await server.api(`/stars/${trace_id}`, undefined, 'PUT');
}

/** It is never called. */
export const STATE_CONFIG = { endpoints: { hook: { url: 'http://127.0.0.1:9/' } } };

/** These follow the clock, the workers or ClickHouse. */
const VOLATILE =
  /^(workers|worker_alive|period_start|resets_at|looked_at|comparisons|reason|spent_usd|top|subjects|\w+_calls|unattributed_usd)$/;

/** What a user sees of it, by path. */
export async function stateSnapshot(server: Spanhouse): Promise<Record<string, unknown>> {
  const names = async (path: string, key = 'name') =>
    (await server.api(path)).data.map((row: any) => `${path}/${row[key]}`);
  const paths = [
    ...[
      'prompts',
      'guards',
      'datasets',
      'evaluators',
      'rules',
      'experiments',
      'alerts',
      'budgets',
      'webhooks',
      'views',
      'stars',
    ].map((list) => `/${list}`),
    ...(await names('/prompts')).flatMap((path: string) => [`${path}/history`, `${path}?subject=someone`]),
    ...(await names('/datasets')).flatMap((path: string) => [`${path}/items`, `${path}/items?version=1`]),
    ...(await names('/experiments', 'id')).map((path: string) => `${path}/results`),
  ];
  const seen = Object.fromEntries(await Promise.all(paths.map(async (path) => [path, await server.api(path)])));
  return JSON.parse(JSON.stringify(seen, (key, value) => (VOLATILE.test(key) ? undefined : value)));
}
