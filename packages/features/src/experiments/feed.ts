import { recordCopies } from '../copies/index.ts';
import type { Services } from '../core/services.ts';
import type { DatasetItem } from '../datasets/contract.ts';
import { findDataset, type PinnedDataset, pageItems } from '../datasets/index.ts';
import { change, stop } from './lifecycle.ts';
import { COPY_KIND, type Db, type ExperimentRow, idOf, type ResultRow, settingsOf } from './tables.ts';

const ROWS_PER_STEP = 500;

export type Source = Pick<DatasetItem, 'id' | 'position' | 'content_hash' | 'source_trace_id'> & { text: string };

export const sourceOf = ({ input, expected, metadata, ...item }: DatasetItem): Source => ({
  ...item,
  text: JSON.stringify({ input, expected, metadata }),
});

export const datasetOf = ({ dataset_id: id, dataset_version: version }: ExperimentRow): PinnedDataset | undefined =>
  id === null || version === null ? undefined : { id, version };

export const newResult = (experiment: ExperimentRow, source: Source, repetition: number): ResultRow => ({
  experiment_id: experiment.id,
  item_id: source.id,
  repetition,
  position: source.position,
  state: 'queued',
  revision: 0,
  due_at: 0,
  wait_until: 0,
  is_link: 0,
  content_hash: source.content_hash,
  source_trace_id: source.source_trace_id,
  trace_id: null,
  span_id: null,
  duration_ms: null,
  cost_usd: null,
  follows_trace: 0,
  bytes: source.text.length,
  error: null,
  facts: null,
  item: source.text,
  output: 'null',
});

/** Adds those that are not there yet. Each is erased with the trace that its item came from. */
export async function addResults(tx: Db, experiment: ExperimentRow, rows: ResultRow[]): Promise<void> {
  if (rows.length === 0) return;
  const insert = tx.insertInto('experiment_results').values(rows);
  const added = await insert.onConflict((known) => known.doNothing()).executeTakeFirstOrThrow();
  experiment.result_count += Number(added.numInsertedOrUpdatedRows);
  const copies = rows.flatMap((row) => (row.source_trace_id ? { traceId: row.source_trace_id, key: idOf(row) } : []));
  await recordCopies(tx, experiment.project, COPY_KIND, copies);
}

/** Gives the next items of the dataset their rows: to be run, or for an external task that has ended, as failures. */
export async function feed(services: Services, experiment: ExperimentRow): Promise<ExperimentRow> {
  const { task, repetitions } = settingsOf(experiment);
  const dataset = datasetOf(experiment) as PinnedDataset;
  const after = experiment.feed_after as number;
  const { items, next } = await pageItems(services, dataset, { after, limit: Math.floor(ROWS_PER_STEP / repetitions) });
  const isDeleted = next === null && !(await findDataset(services, experiment.project, dataset));
  const missed = task.kind === 'external' && ({ state: 'failed', error: 'no result was submitted' } as const);
  const rows = items
    .map(sourceOf)
    .flatMap((item) =>
      Array.from({ length: repetitions }, (_, at) => ({ ...newResult(experiment, item, at + 1), ...missed })),
    );
  return change(services, experiment, async (tx, row) => {
    if (row.status !== 'running' || row.feed_after !== after) return;
    if (isDeleted) return stop(row, 'cancelled', 'Its dataset was deleted before every item had run.');
    await addResults(tx, row, rows);
    row.feed_after = next;
    if (next === null) row.planned = 0;
  });
}
