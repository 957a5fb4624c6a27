import { RequestError } from '@spanhouse/model';
import type { Page, Reply } from '@spanhouse/model/api';
import type { Call } from '../core/operation.ts';
import { EncodedReply } from '../core/replies.ts';
import { type Services, stateOf } from '../core/services.ts';
import { diffTexts } from '../traces/index.ts';
import { catalogOf, etagOf, labelsOf, type StoredInfo } from './catalog.ts';
import type {
  diffVersions,
  listPromptHistory,
  listPrompts,
  listVersions,
  PromptContent,
  PromptEvent,
  VersionInfo,
} from './contract.ts';
import type { PromptTables } from './tables.ts';

/** A page of prompts ends early once it is this long. */
const PAGE_CHARACTERS = 16 * 1024 * 1024;

export async function readPrompts(
  { project, query }: Call<typeof listPrompts>,
  services: Services,
): Promise<EncodedReply> {
  const { label, subject, tag, q, limit, cursor = '' } = query;
  const catalog = catalogOf(services);
  const after = Buffer.from(cursor, 'base64url').toString();
  const names = (await catalog.entries(project))
    .filter(({ about, labels }) => about.name > after && labels.has(label) && (!tag || about.tags.includes(tag)))
    .filter(
      ({ about }) =>
        !q || [about.name, about.description, ...about.tags].join('\n').toLowerCase().includes(q.toLowerCase()),
    )
    .map(({ about }) => about.name);
  const rows: (string | Buffer)[] = [];
  let size = 0;
  let next: string | null = null;
  for (const [at, name] of names.entries()) {
    // It may be deleted while this waits for a version that is not in memory.
    const reply = await catalog.reply(project, { name, label, subject }).catch((error: unknown) => {
      if (!(error instanceof RequestError && error.code === 'not_found')) throw error;
    });
    if (!reply) continue;
    rows.push(reply.json);
    size += reply.json.length;
    if (rows.length < limit && size < PAGE_CHARACTERS) continue;
    if (at < names.length - 1) next = Buffer.from(name).toString('base64url');
    break;
  }
  const json = `{"data":[${rows.join()}],"next_cursor":${JSON.stringify(next)}}`;
  return new EncodedReply(json, etagOf(json));
}

function numberBelow(cursor: string | undefined): number {
  if (cursor === undefined) return Number.MAX_SAFE_INTEGER;
  if (/^\d{1,15}$/.test(cursor)) return Number(cursor);
  throw new RequestError('bad_request', 'cursor is not the next_cursor of this list');
}

/** `rows` holds one more than the limit if there is another page. */
function pageOf<Row>(rows: Row[], limit: number, numberOf: (row: Row) => number): Page<Row> {
  const data = rows.slice(0, limit);
  return { data, next_cursor: rows.length > limit ? String(numberOf(data.at(-1) as Row)) : null };
}

export async function readVersions(
  { project, params, query }: Call<typeof listVersions>,
  services: Services,
): Promise<Page<VersionInfo>> {
  const entry = await catalogOf(services).entry(project, params.name, () => false);
  const rows = await stateOf(services)
    .db<PromptTables>()
    .selectFrom('prompt_versions')
    .select(['version', 'info'])
    .where('prompt_id', '=', entry.id)
    .where('version', '<', numberBelow(query.cursor))
    .orderBy('version', 'desc')
    .limit(query.limit + 1)
    .execute();
  const versions = rows.map(({ version, info }) => ({
    version,
    labels: labelsOf(entry, version),
    ...(JSON.parse(info) as StoredInfo),
  }));
  return pageOf(versions, query.limit, ({ version }) => version);
}

export async function readHistory(
  { project, params, query }: Call<typeof listPromptHistory>,
  services: Services,
): Promise<Page<PromptEvent>> {
  const entry = await catalogOf(services).entry(project, params.name, () => false);
  let events = stateOf(services)
    .db<PromptTables>()
    .selectFrom('prompt_events')
    .select('event')
    .where('prompt_id', '=', entry.id)
    .where('id', '<', numberBelow(query.cursor));
  if (query.label) events = events.where('label', '=', query.label);
  const rows = await events
    .orderBy('id', 'desc')
    .limit(query.limit + 1)
    .execute();
  return pageOf(
    rows.map(({ event }) => JSON.parse(event) as PromptEvent),
    query.limit,
    ({ id }) => id,
  );
}

const asJson = (value: unknown): string => (value === null ? '' : JSON.stringify(value, null, 2));

function asText(content: PromptContent): string {
  if (typeof content === 'string') return content;
  const entries = content.map((entry) => {
    if ('placeholder' in entry) return `[placeholder: ${entry.placeholder}]`;
    const { role, content: said, ...rest } = entry;
    const more = Object.keys(rest).length > 0 ? `\n${asJson(rest)}` : '';
    return `[${role}]\n${typeof said === 'string' ? said : asJson(said)}${more}`;
  });
  return entries.join('\n\n');
}

export async function readDiff(
  { project, params: { name }, query }: Call<typeof diffVersions>,
  services: Services,
): Promise<Reply<typeof diffVersions>> {
  const a = await catalogOf(services).prompt(project, { name, version: query.a });
  const b = await catalogOf(services).prompt(project, { name, version: query.b });
  return {
    content: diffTexts(asText(a.content), asText(b.content)),
    config: diffTexts(asJson(a.config), asJson(b.config)),
    variables_schema: diffTexts(asJson(a.variables_schema), asJson(b.variables_schema)),
  };
}
