import { requestBodyOf } from '@spanhouse/llm';
import { type Json, RequestError } from '@spanhouse/model';
import { actorOf, type Call, defineOperation, type Operation } from '../core/operation.ts';
import { settledReaderOf } from '../core/reading.ts';
import { catalogOf, notFound } from './catalog.ts';
import * as routes from './contract.ts';
import { type Editor, edit } from './edit.ts';
import { startGuardedRollout } from './guarded-labels.ts';
import { moveLabel, removeLabel, rollBackLabel } from './labels.ts';
import { readDiff, readHistory, readPrompts, readVersions } from './reads.ts';
import { readStats } from './stats.ts';
import { asMessages, compileVariablesSchema, render } from './template.ts';
import { describe, removeVersion, saveVersion } from './versions.ts';

const DELETED = { deleted: true } as const;
/** Room for variables, or for a version whose JSON is written with escapes. */
const LARGE = { maxBodyBytes: 8 * routes.MAX_VERSION_BYTES };

const editorOf = (call: Pick<Call, 'project' | 'caller'>, name: string, author?: string): Editor => ({
  project: call.project,
  name,
  actor: actorOf(call),
  author,
});

export const operations: Operation[] = [
  defineOperation(routes.getPrompt, ({ project, params, query }, services) =>
    catalogOf(services).reply(project, { name: params.name, ...query }),
  ),
  defineOperation(routes.listPrompts, readPrompts),
  defineOperation(
    routes.renderPrompt,
    async ({ project, params: { name }, body: { variables, format, ...selector } }, services) => {
      const prompt = await catalogOf(services).prompt(project, { name, ...selector });
      const { version, config } = prompt;
      let content: unknown = await render(prompt, variables);
      if (format) {
        const messages = asMessages(content as Awaited<ReturnType<typeof render>>);
        content =
          format === 'messages' ? messages : requestBodyOf(format === 'google' ? 'gemini' : format, messages, config);
      }
      return { name, version, content: content as Json, config };
    },
    LARGE,
  ),
  defineOperation(
    routes.savePrompt,
    async (call, services) => {
      const { name, author, ...draft } = call.body;
      if (draft.variables_schema) await compileVariablesSchema(draft.variables_schema);
      const version = await edit(services, editorOf(call, name, author), (change) => saveVersion(change, draft));
      return catalogOf(services).reply(call.project, { name, version });
    },
    LARGE,
  ),
  defineOperation(routes.forkPrompt, async (call, services) => {
    const { name, version, author } = call.body;
    const catalog = catalogOf(services);
    const source = await catalog.current(call.project, {
      name: call.params.name,
      ...(version ? { version } : { label: routes.LATEST }),
    });
    const draft = { ...source, labels: [], message: `Forked from version ${source.version} of ${source.name}` };
    await edit(services, editorOf(call, name, author), (change) => {
      if (change.row) throw new RequestError('conflict', `there is already a prompt named ${JSON.stringify(name)}`);
      return saveVersion(change, draft, 'forked');
    });
    return catalog.reply(call.project, { name, version: 1 });
  }),
  defineOperation(routes.updatePrompt, async (call, services) => {
    const { name } = call.params;
    await edit(services, editorOf(call, name), (change) => describe(change, call.body));
    return catalogOf(services).reply(call.project, { name, label: routes.LATEST });
  }),
  defineOperation(routes.deletePrompt, async (call, services) => {
    await edit(services, editorOf(call, call.params.name), ({ tx, prompt }) =>
      tx.deleteFrom('prompts').where('id', '=', prompt.id).execute(),
    );
    return DELETED;
  }),
  defineOperation(routes.listVersions, readVersions),
  defineOperation(routes.deleteVersion, async (call, services) => {
    await edit(services, editorOf(call, call.params.name), (change) => removeVersion(change, call.params.version));
    return DELETED;
  }),
  defineOperation(routes.diffVersions, readDiff),
  defineOperation(routes.listPromptHistory, readHistory),
  defineOperation(routes.getPromptStats, async (call, services) => {
    await catalogOf(services).entry(call.project, call.params.name);
    return { data: await readStats(await settledReaderOf(call, services), call.params.name, call.query) };
  }),
  defineOperation(routes.listLabels, async ({ project, params }, services) => {
    const { labels } = await catalogOf(services).entry(project, params.name);
    const data = [...labels.values()].map(({ shown }) => shown).sort((a, b) => (a.label < b.label ? -1 : 1));
    return { data, next_cursor: null };
  }),
  defineOperation(routes.getLabel, async ({ project, params: { name, label } }, services) => {
    const found = (await catalogOf(services).entry(project, name, ({ labels }) => labels.has(label))).labels.get(label);
    if (!found) throw notFound(name, `label ${label}`);
    return found.shown;
  }),
  defineOperation(routes.putLabel, (call, services) => {
    const { version, rollout, guard, author, message } = call.body;
    const shares = version === undefined ? rollout : !rollout && [{ version, weight: 100 }];
    if (!shares) throw new RequestError('bad_request', 'give either version or rollout');
    if (guard?.endpoint) services.endpoints.get(call.project, guard.endpoint);
    return edit(services, editorOf(call, call.params.name, author), (change) =>
      guard
        ? startGuardedRollout(change, call.params.label, shares, guard, message)
        : moveLabel(change, call.params.label, shares, { message }),
    );
  }),
  defineOperation(routes.rollbackLabel, (call, services) =>
    edit(services, editorOf(call, call.params.name, call.body.author), (change) =>
      rollBackLabel(change, call.params.label, call.body),
    ),
  ),
  defineOperation(routes.deleteLabel, async (call, services) => {
    await edit(services, editorOf(call, call.params.name), (change) => removeLabel(change, call.params.label));
    return DELETED;
  }),
];
