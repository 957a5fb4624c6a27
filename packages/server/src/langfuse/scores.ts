import { randomUUID } from 'node:crypto';
import { describeFaults, validate } from '@spanhouse/features/core';
import { createScores, deleteScore, MAX_SCORES_PER_REQUEST, NewScore } from '@spanhouse/features/scores/contract';
import { type Json, RequestError } from '@spanhouse/model';
import { AnyJson } from '@spanhouse/model/api';
import { scoreIdOfKey } from '@spanhouse/model/rows';
import { z } from 'zod';
import { type Client, isRefusal, type LangfuseRoute } from './route.ts';

const text = z.string().nullish();

const SentScore = z.object({
  id: text,
  name: z.string(),
  value: z.union([z.number(), z.boolean(), z.string()], 'must be a number, a boolean or a string'),
  dataType: z.enum(['NUMERIC', 'BOOLEAN', 'CATEGORICAL', 'TEXT', 'CORRECTION']).nullish(),
  traceId: text,
  observationId: text,
  sessionId: text,
  datasetRunId: text,
  comment: text,
  metadata: AnyJson.optional(),
  timestamp: text,
});
type SentScore = z.output<typeof SentScore>;

const Events = z.object({
  batch: z
    .array(z.object({ id: z.string(), type: z.string(), timestamp: text, body: AnyJson }))
    .max(MAX_SCORES_PER_REQUEST),
});

const NO_TRACE_EVENTS =
  'Spanhouse takes traces over OTLP and not as ingestion events; upgrade the Langfuse SDK to Python 3 or JS 4, or later';

export const asObject = (value: Json | undefined): Record<string, Json> | null =>
  value === undefined || value === null ? null : typeof value === 'object' && !Array.isArray(value) ? value : { value };

function measureOf({
  value,
  dataType,
}: SentScore): Pick<NewScore, 'value' | 'data_type' | 'label' | 'evidence'> | string {
  // Free text is content, which a label is not: a project may withhold it.
  if (dataType === 'TEXT' || dataType === 'CORRECTION')
    return { value: dataType.toLowerCase(), evidence: String(value) };
  if (dataType === 'CATEGORICAL') return { value: String(value) };
  if (dataType === 'BOOLEAN') {
    return [0, 1, false, true].includes(value as number)
      ? { value: Boolean(value) }
      : 'value: must be 0 or 1 for BOOLEAN';
  }
  if (dataType !== 'NUMERIC') return { value };
  return typeof value === 'string' ? 'value: must be a number for NUMERIC' : { value: Number(value) };
}

/** The score in our terms, or what is wrong with it. */
function convert(sent: unknown): NewScore | string {
  const parsed = SentScore.safeParse(sent);
  if (!parsed.success) return describeFaults(parsed.error, 'field');
  const { id, name, traceId, observationId, sessionId, datasetRunId, comment, metadata, timestamp } = parsed.data;
  const measure = measureOf(parsed.data);
  if (typeof measure === 'string') return measure;
  const score: NewScore = {
    key: id || randomUUID(),
    name,
    ...measure,
    trace_id: traceId || null,
    span_id: observationId || null,
    session_id: sessionId || (datasetRunId && !traceId ? `experiment:${datasetRunId}` : null),
    source: 'langfuse',
    comment,
    metadata: asObject(metadata),
    created_at: timestamp,
  };
  const checked = NewScore.safeParse(score);
  return checked.success ? score : describeFaults(checked.error, 'field');
}

/** Gives for each score null, or why it was rejected. */
async function store(client: Client, scores: (NewScore | string)[]): Promise<(string | null)[]> {
  const good = scores.filter((score) => typeof score !== 'string');
  const reasons = new Map<NewScore | undefined, string>();
  const send = async (body: NewScore[]): Promise<void> => {
    try {
      const { rejected } = await client.call(createScores, { body });
      for (const { index, reason } of rejected) reasons.set(body[index], reason);
    } catch (error) {
      if (!isRefusal(error, 'bad_request')) throw error;
      // One score can fail a whole list, and halving finds it.
      if (body.length === 1) reasons.set(body[0], error.message);
      else for (const half of [body.slice(0, body.length >> 1), body.slice(body.length >> 1)]) await send(half);
    }
  };
  if (good.length > 0) await send(good);
  return scores.map((score) => (typeof score === 'string' ? score : (reasons.get(score) ?? null)));
}

const WRITING = { method: 'POST', scope: 'ingest', onReceivers: true, body: 'telemetry' } as const;

export const scoreRoutes: LangfuseRoute[] = [
  {
    ...WRITING,
    path: '/scores',
    async handle({ client, request: { body }, reply }) {
      if (!Array.isArray(body)) {
        const score = convert(body);
        const [reason] = await store(client, [score]);
        if (reason) throw new RequestError('bad_request', reason);
        return { id: (score as NewScore).key };
      }
      if (body.length > MAX_SCORES_PER_REQUEST) {
        throw new RequestError('too_large', `a request may hold ${MAX_SCORES_PER_REQUEST} scores at most`);
      }
      const reasons = await store(client, body.map(convert));
      const errors = reasons.flatMap((reason, index) => (reason ? { message: `score ${index}: ${reason}` } : []));
      if (errors.length === 0) return reply.code(202).send({ message: 'Accepted' });
      return reply.code(207).send({ accepted: body.length - errors.length, rejected: errors.length, errors });
    },
  },
  {
    ...WRITING,
    path: '/ingestion',
    async handle({ client, request, reply }) {
      const { batch } = validate(Events, request.body, 'field');
      const scores = batch.map(({ id, type, timestamp, body }) =>
        type === 'score-create'
          ? convert({ timestamp, ...asObject(body), id: asObject(body)?.id ?? id })
          : NO_TRACE_EVENTS,
      );
      const reasons = await store(client, scores);
      const outcomes = batch.map(({ id }, index) => ({ id, message: reasons[index] }));
      return reply.code(207).send({
        successes: outcomes.flatMap(({ id, message }) => (message ? [] : { id, status: 201 })),
        errors: outcomes.flatMap(({ id, message }) => (message ? { id, status: 400, message, error: message } : [])),
      });
    },
  },
  {
    method: 'DELETE',
    path: '/scores/:id',
    scope: 'admin',
    async handle({ client, params }) {
      await client.call(deleteScore, { params: { score_id: scoreIdOfKey(params.id as string) } });
    },
  },
];
