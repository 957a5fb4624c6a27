import { validate } from '@spanhouse/features/core';
import * as prompts from '@spanhouse/features/prompts/contract';
import { type Json, RequestError } from '@spanhouse/model';
import { AnyJson, JsonObject } from '@spanhouse/model/api';
import { z } from 'zod';
import { type Client, isRefusal, type LangfuseRoute, Paging, pageOf, sliceOf } from './route.ts';

const INCLUSION = /@@@langfusePrompt:(.*?)@@@/g;
const MAX_DEPTH = 5;
const MAX_RESOLVED_CHARACTERS = 8 * prompts.MAX_VERSION_BYTES;

const Labels = z.array(z.string()).transform((labels) => labels.filter((label) => label !== prompts.LATEST));
const NewPrompt = z.object({
  name: z.string(),
  prompt: z.union([z.string(), z.array(JsonObject)], 'must be text or a list of messages'),
  config: AnyJson.optional(),
  labels: Labels.nullish(),
  tags: z.array(z.string()).nullish(),
  commitMessage: z.string().nullish(),
});
const Selector = z.object({ version: z.string().optional(), label: z.string().optional() });
const ListFilter = Paging.extend({
  name: z.string().optional(),
  label: z.string().optional(),
  tag: z.string().optional(),
});

/** During a rollout a label belongs to its stable version, since the SDKs name no subject. */
const labelsOf = ({ version, labels }: prompts.VersionInfo, rollouts: prompts.Label[]): string[] =>
  labels.filter((label) => (rollouts.find((rollout) => rollout.label === label)?.version ?? version) === version);

function show(prompt: prompts.Prompt, content = prompt.content): object {
  const { name, version, type, config, tags, message, created_at } = prompt;
  const shown =
    typeof content === 'string'
      ? content
      : content.map((entry) => ('placeholder' in entry ? { type: 'placeholder', name: entry.placeholder } : entry));
  const labels = labelsOf(prompt, prompt.rollouts);
  return {
    name,
    version,
    type,
    prompt: shown,
    config,
    labels,
    tags,
    commitMessage: message,
    createdAt: created_at,
    updatedAt: created_at,
  };
}

const toEntry = ({ type, ...entry }: Record<string, Json>): Json =>
  type === 'placeholder' ? { placeholder: entry.name ?? null } : entry;

/** Puts the text prompts that a prompt includes in their places. */
class Resolver {
  private characters = 0;

  constructor(private readonly client: Client) {}

  async content({ content }: prompts.Prompt): Promise<prompts.PromptContent> {
    if (typeof content === 'string') return this.text(content, 0);
    const entries: Exclude<prompts.PromptContent, string> = [];
    for (const entry of content) {
      const isText = 'content' in entry && typeof entry.content === 'string';
      entries.push(isText ? { ...entry, content: await this.text(entry.content as string, 0) } : entry);
    }
    return entries;
  }

  private async text(text: string, depth: number): Promise<string> {
    // An inclusion's own tag counts, so a prompt that includes empty ones without end is stopped too.
    this.characters += text.length;
    if (this.characters > MAX_RESOLVED_CHARACTERS) {
      throw new RequestError(
        'bad_request',
        `with its inclusions the prompt has more than ${MAX_RESOLVED_CHARACTERS} characters`,
      );
    }
    const pieces = text.split(INCLUSION);
    for (let at = 1; at < pieces.length; at += 2) pieces[at] = await this.included(pieces[at] as string, depth + 1);
    return pieces.join('');
  }

  private async included(tag: string, depth: number): Promise<string> {
    const refusal = (reason: string): RequestError =>
      new RequestError('bad_request', `the inclusion ${JSON.stringify(tag.slice(0, 400))} ${reason}`);
    const [, name, key = '', value] = /^name=(.+)\|(version|label)=([^|]+)$/.exec(tag) ?? [];
    if (name === undefined) throw refusal('must be name=NAME|label=LABEL or name=NAME|version=NUMBER');
    if (depth > MAX_DEPTH) throw refusal(`is more than ${MAX_DEPTH} deep, or includes itself`);
    // A 404 would make the SDK drop the prompt that it has cached.
    const { content } = await this.client
      .call(prompts.getPrompt, { params: { name }, query: { [key]: value } })
      .catch((error) => {
        throw isRefusal(error, 'not_found') ? refusal(`fails: ${error.message}`) : error;
      });
    if (typeof content !== 'string') throw refusal('names a chat prompt, and only text can be included');
    return this.text(content, depth);
  }
}

async function summarize(client: Client, { name, type, tags, config, created_at }: prompts.Prompt): Promise<object> {
  const all = await client.all(prompts.listVersions, { params: { name } });
  const labels = [...new Set(all.flatMap((info) => info.labels))];
  const versions = all.map((info) => info.version).reverse();
  return { name, type, versions, labels, tags, lastUpdatedAt: created_at, lastConfig: config };
}

export const promptRoutes: LangfuseRoute[] = [
  {
    method: 'GET',
    path: '/v2/prompts/:name',
    scope: 'app or read',
    async handle({ client, params, request }) {
      const prompt = await client.call(prompts.getPrompt, {
        params,
        query: validate(Selector, request.query, 'parameter'),
      });
      const isRaw = (request.query as { resolve?: string }).resolve === 'false';
      return show(prompt, isRaw ? undefined : await new Resolver(client).content(prompt));
    },
  },
  {
    method: 'POST',
    path: '/v2/prompts',
    scope: 'write',
    async handle({ client, request }) {
      const { name, prompt, config, labels, tags, commitMessage } = validate(NewPrompt, request.body, 'field');
      const content = typeof prompt === 'string' ? prompt : prompt.map(toEntry);
      // The SDKs send an empty list for "no change".
      const body = {
        name,
        content,
        config: config ?? {},
        labels: labels ?? [],
        tags: tags?.length ? tags : undefined,
        message: commitMessage,
      };
      return show(await client.call(prompts.savePrompt, { body }));
    },
  },
  {
    method: 'PATCH',
    path: '/v2/prompts/:name/versions/:version',
    scope: 'write',
    async handle({ client, params: { name, version }, request }) {
      const { newLabels } = validate(
        z.object({ newLabels: Labels.pipe(z.array(z.string()).max(prompts.MAX_LABELS)) }),
        request.body,
        'field',
      );
      for (const label of newLabels)
        await client.call(prompts.putLabel, { params: { name, label }, body: { version: Number(version) } });
      return show(await client.call(prompts.getPrompt, { params: { name }, query: { version } }));
    },
  },
  {
    method: 'GET',
    path: '/v2/prompts',
    scope: 'read',
    async handle({ client, request }) {
      const { name, label, tag, ...paging } = validate(ListFilter, request.query, 'parameter');
      const all = await client.all(prompts.listPrompts, { query: { label, tag } });
      const named = all.filter((prompt) => name === undefined || prompt.name === name);
      const data: object[] = [];
      for (const prompt of sliceOf(named, paging)) data.push(await summarize(client, prompt));
      return pageOf(data, paging, named.length);
    },
  },
  {
    method: 'DELETE',
    path: '/v2/prompts/:name',
    scope: 'write',
    async handle({ client, params, request }) {
      const query = validate(Selector, request.query, 'parameter');
      if (query.version === undefined && query.label === undefined) await client.call(prompts.deletePrompt, { params });
      else {
        const { version } = await client.call(prompts.getPrompt, { params, query });
        await client.call(prompts.deleteVersion, { params: { ...params, version } });
      }
    },
  },
];
