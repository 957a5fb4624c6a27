import type { ScoreChange } from '@spanhouse/ingest';
import { RequestError, type ScoreDataType, type Score as Stored } from '@spanhouse/model';
import { formatIsoTime, nowNanos, parseIsoTime, type Reply } from '@spanhouse/model/api';
import { scoreIdOf, scoreIdOfKey } from '@spanhouse/model/rows';
import type { z } from 'zod';
import { isDeeperThan, tooDeep } from '../core/json-limits.ts';
import type { Call } from '../core/operation.ts';
import { readerOf } from '../core/reading.ts';
import type { Services } from '../core/services.ts';
import type { createScores, deleteScore, NewScore, Score, updateScore } from './contract.ts';
import { readScore } from './queries.ts';

type Sent = z.output<typeof NewScore>;
type Measured = Pick<Stored, 'dataType' | 'value' | 'label'>;

const typeOf = (value: Sent['value']): ScoreDataType =>
  typeof value === 'number' ? 'numeric' : typeof value === 'boolean' ? 'boolean' : 'categorical';

/** A category may have a number, and a boolean may be written as 1 or 0. */
function measure({ value, label = null, data_type }: Pick<Sent, 'value' | 'label' | 'data_type'>): Measured {
  const dataType = data_type ?? typeOf(value);
  if (dataType === 'categorical' && typeof value === 'string') return { dataType, value: null, label: value };
  const fits = {
    numeric: typeof value === 'number',
    boolean: typeof value === 'boolean' || value === 0 || value === 1,
    categorical: typeof value === 'number' && label !== null,
  };
  if (!fits[dataType]) throw new RequestError('bad_request', `value: does not fit the data_type ${dataType}`);
  return { dataType, value: Number(value), label };
}

function metadataText(metadata: Score['metadata'] | undefined, { ingestLimits }: Services): string | null {
  if (isDeeperThan(metadata, ingestLimits.maxValueDepth)) {
    throw new RequestError('bad_request', `metadata: ${tooDeep(ingestLimits.maxValueDepth)}`);
  }
  return metadata ? JSON.stringify(metadata) : null;
}

type Described = Omit<Sent, 'value' | 'label' | 'data_type' | 'created_at'> & { score_id?: string };

function toStored(score: Described, measured: Measured, createdAtUnixNano: bigint, services: Services): Stored {
  return {
    id: score.key ? scoreIdOfKey(score.key) : score.score_id,
    traceId: score.trace_id ?? null,
    spanId: score.span_id ?? null,
    sessionId: score.session_id ?? null,
    name: score.name,
    ...measured,
    source: score.source ?? 'api',
    evaluator: score.evaluator ?? null,
    evaluatorVersion: score.evaluator_version ?? null,
    comment: score.comment ?? null,
    evidence: score.evidence ?? null,
    metadata: metadataText(score.metadata, services),
    createdAtUnixNano,
  };
}

function toRow(project: string, score: Stored): Score {
  return {
    project,
    score_id: scoreIdOf(score),
    trace_id: score.traceId,
    span_id: score.spanId,
    session_id: score.sessionId,
    name: score.name,
    data_type: score.dataType,
    value: score.value,
    label: score.label,
    source: score.source,
    evaluator: score.evaluator,
    evaluator_version: score.evaluatorVersion,
    comment: score.comment,
    evidence: score.evidence,
    metadata: score.metadata === null ? null : JSON.parse(score.metadata),
    created_at: formatIsoTime(score.createdAtUnixNano),
  };
}

/** Throws when none is stored. */
async function write(
  services: Services,
  project: string,
  scores: Stored[],
  change?: ScoreChange,
): Promise<Reply<typeof createScores>> {
  const outcomes = await services.ingestor.ingestScores(project, scores, { change });
  const data = outcomes.flatMap((outcome) => ('score' in outcome ? toRow(project, outcome.score) : []));
  const rejected = outcomes.flatMap((outcome, index) => ('score' in outcome ? [] : { index, reason: outcome.message }));
  if (rejected[0] && data.length === 0)
    throw new RequestError('bad_request', `the score was rejected: ${rejected[0].reason}`);
  return { data, rejected };
}

export function create(
  { project, body }: Pick<Call<typeof createScores>, 'project' | 'body'>,
  services: Services,
): Promise<Reply<typeof createScores>> {
  const now = nowNanos();
  const scores = [body].flat().map((score) => toStored(score, measure(score), score.created_at ?? now, services));
  return write(services, project, scores);
}

const unchanged = ({ data_type, value, label }: Score): Measured => ({ dataType: data_type, value, label });
const createdAt = (score: Score): bigint => parseIsoTime(score.created_at) as bigint;

export async function update(call: Call<typeof updateScore>, services: Services): Promise<Score> {
  const { project, params, body } = call;
  const { score: old, version } = await readScore(readerOf(call, services), params.score_id);
  const { value, ...changes } = body;
  // A label described the old value, so it does not outlive it.
  const measured = value === undefined ? unchanged({ ...old, ...changes }) : measure({ value, label: body.label });
  const changed = toStored({ ...old, ...changes }, measured, createdAt(old), services);
  const { data } = await write(services, project, [changed], { deleted: false, version });
  return data[0] as Score;
}

export async function remove(call: Call<typeof deleteScore>, services: Services): Promise<{ deleted: true }> {
  const { score: old, version } = await readScore(readerOf(call, services), call.params.score_id);
  const tombstone = toStored({ ...old, metadata: null }, unchanged(old), createdAt(old), services);
  await write(services, call.project, [tombstone], { deleted: true, version });
  return { deleted: true };
}
