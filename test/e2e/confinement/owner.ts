import { ids, traceId } from './calls.ts';

type Api = (route: string, body?: unknown, query?: string) => Promise<any>;
const name = 'n';

/** One of everything, each with a secret in it. */
export async function addOwnersThings(api: Api): Promise<void> {
  ids.attachments = (await api('POST /traces/{trace_id}/spans/{span_id}/attachments', 'secret', 'name=secret')).id;
  ids.keys = (await api('POST /keys', { name: 'secret', scope: 'read' })).id;
  await api('PUT /stars/{trace_id}');
  await api('PUT /views/{name}', { query: 'secret' });
  for (const content of ['secret', 'more secret']) {
    await api('POST /prompts', { name, content, message: content, labels: content === 'secret' ? ['production'] : [] });
  }
  const rollout = [1, 2].map((version) => ({ version, weight: 50 }));
  const guard = { checks: [{ metric: 'score:secret', tolerance: 0.1 }], every: '1h' };
  await api('PUT /prompts/{name}/labels/{label}', { rollout, guard });
  await api('POST /traces/{trace_id}/replay', { mode: 'mocked' });
  await api('POST /datasets', { name, description: 'secret' });
  await api('POST /datasets/{name}/items', [{ id: 'i', trace_id: traceId }]);
  ids.datasets = 'i';
  await api('POST /evaluators', { name, kind: 'contains', config: { values: ['secret'] } });
  await api('POST /rules', { name, evaluator: name, filter: { service: 'secret' }, enabled: false });
  const draft = { name: 'secret', dataset: name, task: { kind: 'external' }, evaluators: [name] };
  ids.experiments = (await api('POST /experiments', draft)).id;
  await api('PUT /experiments/{id}/results/{item_id}', { output: 'secret' });
  await api('POST /alerts', { name, metric: 'score:secret', above: 1, enabled: false });
  await api('PUT /budgets/{name}', { limit_usd: 98_765 });
  await api('PUT /webhooks/{name}', { endpoint: 'secret', events: ['alert.error'] });
  const made = await api('POST /endpoints/secret/test');
  ids.deliveries = made.id;
}

/** The routes whose replies nothing but a change of the owner's things could alter. */
export const STEADY_ROUTES = [
  'GET /keys',
  'GET /stars',
  'GET /views',
  'GET /prompts',
  'GET /prompts/{name}/history',
  'GET /datasets',
  'GET /datasets/{name}/items',
  'GET /evaluators',
  'GET /rules',
  'GET /experiments',
  'GET /experiments/{id}/results',
  'GET /alerts',
  'GET /budgets/{name}/history',
  'GET /webhooks',
  'GET /deliveries',
  'GET /traces/{trace_id}/spans/{span_id}/attachments',
];
