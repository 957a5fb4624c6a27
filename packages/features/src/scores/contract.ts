import { SCORE_DATA_TYPES } from '@spanhouse/model';
import {
  Amount,
  anyOf,
  Count,
  defineRoute,
  Instant,
  Interval,
  JsonObject,
  numberParam,
  pageFields,
  pageOf,
  Rejected,
  repeated,
  SpanId,
  Text,
  Time,
  TraceId,
  windowFields,
} from '@spanhouse/model/api';
import { z } from 'zod';

/** A row of the `scores` view. */
export const Score = z.object({
  project: z.string(),
  score_id: z.string(),
  trace_id: Text,
  span_id: Text,
  session_id: Text,
  name: z.string(),
  data_type: z.enum(SCORE_DATA_TYPES),
  value: Amount.describe('1 or 0 for a boolean; null for a category'),
  label: Text,
  source: z.string(),
  evaluator: Text,
  evaluator_version: Text,
  comment: Text,
  evidence: Text,
  metadata: JsonObject.nullable(),
  created_at: Time,
});
export type Score = z.infer<typeof Score>;

const shortText = z.string().min(1).max(256);
const longText = z.string().max(65_536);
const ScoreValue = z.union([z.number(), z.boolean(), shortText], 'must be a number, a boolean or a short string');
const changeableFields = {
  label: shortText.nullish(),
  evaluator_version: shortText.nullish(),
  comment: longText.nullish(),
  evidence: longText.nullish(),
  metadata: JsonObject.nullish(),
};

export const NewScore = z
  .strictObject({
    name: shortText,
    value: ScoreValue,
    data_type: z.enum(SCORE_DATA_TYPES).nullish().describe('By default, what the value is'),
    trace_id: TraceId.nullish(),
    span_id: SpanId.nullish(),
    session_id: z.string().min(1).max(1024).nullish(),
    source: shortText.nullish().describe('api by default'),
    evaluator: shortText.nullish(),
    key: z
      .string()
      .min(1)
      .max(1024)
      .nullish()
      .describe('Identifies the score on its target, in place of name and evaluator'),
    created_at: Instant.nullish(),
    ...changeableFields,
  })
  .refine((score) => score.trace_id || !score.span_id, { path: ['span_id'], error: 'needs a trace_id' })
  .refine((score) => score.trace_id || score.session_id, { path: ['trace_id'], error: 'or session_id is required' });
export type NewScore = z.input<typeof NewScore>;

export const MAX_SCORES_PER_REQUEST = 10_000;

export const createScores = defineRoute({
  method: 'POST',
  path: '/scores',
  scope: 'ingest',
  summary: 'Write one score or a list',
  description: 'A score replaces the one with the same target, name and evaluator. The target may arrive later.',
  body: z.union([NewScore, z.array(NewScore).max(MAX_SCORES_PER_REQUEST)]),
  response: z.object({ data: z.array(Score), rejected: z.array(Rejected) }),
});

const scoreFilterFields = {
  ...windowFields,
  trace_id: repeated(TraceId),
  span_id: repeated(SpanId),
  session_id: anyOf,
  name: anyOf,
  data_type: repeated(z.enum(SCORE_DATA_TYPES)),
  label: anyOf,
  source: anyOf,
  evaluator: anyOf,
  evaluator_version: anyOf,
  min_value: numberParam(z.number()).optional(),
  max_value: numberParam(z.number()).optional(),
};

export const listScores = defineRoute({
  method: 'GET',
  path: '/scores',
  scope: 'read',
  readsContent: true,
  summary: 'List scores',
  query: z.strictObject({
    ...scoreFilterFields,
    ...pageFields,
    score_id: anyOf,
    sort: z.enum(['created_at', 'time', 'value']).default('created_at'),
  }),
  response: pageOf(Score),
});

const oneScore = { path: '/scores/:score_id', params: z.object({ score_id: z.string().min(1).toLowerCase() }) };

export const getScore = defineRoute({
  ...oneScore,
  method: 'GET',
  scope: 'read',
  readsContent: true,
  summary: 'Get a score',
  response: Score,
});

export const updateScore = defineRoute({
  ...oneScore,
  method: 'PATCH',
  scope: 'admin',
  summary: 'Change a score',
  body: z.strictObject({ value: ScoreValue.optional(), ...changeableFields }),
  response: Score,
});

export const deleteScore = defineRoute({
  ...oneScore,
  method: 'DELETE',
  scope: 'admin',
  summary: 'Delete a score',
  response: z.object({ deleted: z.literal(true) }),
});

export const ScoreSummary = z.object({
  name: z.string(),
  data_type: z.enum(SCORE_DATA_TYPES),
  count: Count,
  mean: Amount.describe('For a boolean, the share that is true'),
  min: Amount,
  max: Amount,
  p50: Amount,
  histogram: z.array(z.object({ from: z.number(), to: z.number(), count: Count })).describe('For a numeric score'),
  labels: z.array(z.object({ label: z.string(), count: Count })).describe('For a boolean or categorical score'),
  trend: z.array(z.object({ bucket: Time, count: Count, mean: Amount })).describe('Empty without an interval'),
});
export type ScoreSummary = z.infer<typeof ScoreSummary>;

export const summarizeScores = defineRoute({
  method: 'GET',
  path: '/scores/summary',
  scope: 'read',
  summary: 'Distributions and trends, per score name',
  query: z.strictObject({ ...scoreFilterFields, interval: Interval.optional() }),
  response: z.object({ data: z.array(ScoreSummary) }),
});
