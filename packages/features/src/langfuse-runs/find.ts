// The newer SDKs make no call for a run, and only mark its spans. So a job looks for such spans among those that have
// arrived, which keeps the work off the path of a span. Finding one again changes nothing.
import { errorMessage, type Json, parseJsonExact, RequestError } from '@spanhouse/model';
import { enqueue, type Job, type JobKind, type JobOutcome } from '@spanhouse/state';
import { allOf, inWindow, sql, string, strings, timeRangeOf, uint32 } from '@spanhouse/store/query';
import { LRUCache } from 'lru-cache';
import { clickHouseNow, readerOf } from '../core/reading.ts';
import { perProcess, type Services, stateOf } from '../core/services.ts';
import { validate } from '../core/validation.ts';
import { ItemId } from '../datasets/contract.ts';
import { findDataset, versionAt } from '../datasets/index.ts';
import { NewResult } from '../experiments/contract.ts';
import { findExperimentOfItem, submitResult } from '../experiments/index.ts';
import { type Run, startRun } from './runs.ts';
import type { LangfuseTables } from './tables.ts';

const JOB = 'find_langfuse_runs';
/** The SDKs give it to every span of a run. */
const ENVIRONMENT = 'sdk-experiment';
const POLL_MS = { active: 3000, idle: 60_000 };
const ACTIVE_FOR_MS = 600_000;
const WAKE_EVERY_MS = 60_000;
const FIRST_LOOK_BACK_SECONDS = 86_400;
/** A row is stamped before it can be read. */
const OVERLAP_SECONDS = 10;
const ITEMS_PER_READ = 500;

const FIELDS = [
  'id',
  'name',
  'metadata',
  'dataset.id',
  'item.id',
  'item.version',
  'item.expected_output',
  'item.metadata',
] as const;

interface ItemSpan {
  trace_id: string;
  span_id: string;
  start_ms: number;
  fields: Record<(typeof FIELDS)[number], string>;
}

const wokenLately = perProcess(() => new LRUCache<string, true>({ max: 10_000, ttl: WAKE_EVERY_MS }));

/** Call it when a project uses one of Langfuse's routes. It neither waits nor fails. */
export function watchForRuns(services: Services, project: string): void {
  const woken = wokenLately(services);
  if (!services.state || !project || woken.has(project)) return;
  woken.set(project, true);
  // While the store is down, a later request tries again.
  enqueue(services.state.db(), { kind: JOB, project, key: '', payload: Date.now() }).catch(() => {});
}

function decoded(text: string): Json {
  try {
    return parseJsonExact(text);
  } catch {
    return text || null;
  }
}

async function runOf(services: Services, project: string, { fields, start_ms }: ItemSpan): Promise<Run> {
  const dataset = fields['dataset.id'] ? await findDataset(services, project, { id: fields['dataset.id'] }) : undefined;
  const version = dataset && (await versionAt(services, dataset.id, Date.parse(fields['item.version']) || start_ms));
  const metadata = decoded(fields.metadata);
  return {
    runId: fields.id,
    name: fields.name,
    dataset: dataset && { name: dataset.name, version: version as number },
    metadata: metadata !== null && typeof metadata === 'object' && !Array.isArray(metadata) ? metadata : {},
  };
}

async function takeItem(services: Services, { project, signal }: Job, span: ItemSpan): Promise<void> {
  const { trace_id, span_id, fields } = span;
  const itemId = validate(ItemId, fields['item.id'], 'field');
  const byId = await findExperimentOfItem(services, project, { id: fields.id }, itemId);
  // On local data, older SDKs give each item a run id of its own, so only the name holds the run together.
  const named = !byId && !fields['dataset.id'];
  const byName = named ? await findExperimentOfItem(services, project, { name: fields.name }, itemId) : undefined;
  if ((byId ?? byName)?.traceId === trace_id) return;
  const known = byId ?? (byName?.isOpen && byName.traceId === null ? byName : undefined);
  const id = known?.id ?? (await startRun(services, project, await runOf(services, project, span)));
  const item = { expected: decoded(fields['item.expected_output']), metadata: decoded(fields['item.metadata']) };
  await submitResult(
    services,
    { project, signal },
    id,
    itemId,
    validate(NewResult, { trace_id, span_id, ...item }, 'field'),
  );
}

async function* readItemSpans(services: Services, { project, signal }: Job, from: number): AsyncGenerator<ItemSpan> {
  const reader = () => readerOf({ project, caller: { signal } }, services);
  const arrived = sql`settled_at >= toDateTime(${uint32(from)}) AND environment = ${string(ENVIRONMENT)}`;
  const range = await timeRangeOf(reader(), arrived);
  for (let offset = 0; range; offset += ITEMS_PER_READ) {
    const isItem = allOf(
      inWindow(range),
      sql`trace_id GLOBAL IN (SELECT trace_id FROM ${reader().from('traces', arrived)})`,
      sql`short_attributes['langfuse.experiment.item.root_observation_id'] = span_id`,
    );
    const rows = await reader().rows<Omit<ItemSpan, 'fields'> & { texts: string[] }>(sql`
      SELECT trace_id, span_id, toFloat64(toUnixTimestamp64Milli(start_time)) AS start_ms,
        arrayMap(key -> attributes[concat('langfuse.experiment.', key)], ${strings([...FIELDS])}) AS texts
      FROM ${reader().from('spans', isItem)} ORDER BY start_time, trace_id
      LIMIT ${uint32(ITEMS_PER_READ)} OFFSET ${uint32(offset)}`);
    for (const { texts, ...row } of rows) {
      yield { ...row, fields: Object.fromEntries(FIELDS.map((name, at) => [name, texts[at]])) as ItemSpan['fields'] };
    }
    if (rows.length < ITEMS_PER_READ) return;
  }
}

async function findRuns(services: Services, job: Job): Promise<JobOutcome> {
  const { project, signal, payload: wokenAt } = job;
  const db = stateOf(services).db<LangfuseTables>();
  const cursor = await db.selectFrom('langfuse_cursors').selectAll().where('project', '=', project).executeTakeFirst();
  const now = Math.floor((await clickHouseNow(readerOf({ project, caller: { signal } }, services))) / 1000);
  const from = cursor ? cursor.scanned_to - OVERLAP_SECONDS : now - FIRST_LOOK_BACK_SECONDS;
  let isActive = Date.now() - Number(wokenAt) < ACTIVE_FOR_MS;
  for await (const span of readItemSpans(services, job, from)) {
    isActive = true;
    await takeItem(services, job, span).catch((error: unknown) => {
      const isRefused =
        error instanceof RequestError && ['bad_request', 'too_large', 'not_found', 'conflict'].includes(error.code);
      if (!isRefused) throw error;
      const about = { project, trace_id: span.trace_id, cause: errorMessage(error) };
      services.logger.warn(about, "an item of a Langfuse SDK's experiment was refused");
    });
  }
  await db
    .insertInto('langfuse_cursors')
    .values({ project, scanned_to: now })
    .onConflict((known) => known.column('project').doUpdateSet({ scanned_to: now }))
    .execute();
  return { againInMs: isActive ? POLL_MS.active : POLL_MS.idle };
}

export const findRunsJob = (services: Services): JobKind => ({
  kind: JOB,
  concurrency: 2,
  run: (job) => findRuns(services, job),
});
