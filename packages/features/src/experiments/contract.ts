import {
  Amount,
  AnyJson,
  Count,
  Deleted,
  defineRoute,
  Instant,
  JsonObject,
  ModelConfig,
  Name,
  numberParam,
  pageFields,
  pageOf,
  SavedTime,
  SpanId,
  Text,
  TraceId,
} from '@spanhouse/model/api';
import { z } from 'zod';
import { PromptContent, PromptRef } from '../prompts/contract.ts';

export const MAX_RESULTS = 250_000;
export const MAX_REPETITIONS = 20;
export const MAX_EVALUATORS = 20;
export const MAX_OUTPUT_BYTES = 1024 * 1024;
export const MAX_METADATA_BYTES = 16 * 1024;

const Version = z.int32().min(1);
const ExperimentId = z.string().regex(/^[\w-]{1,64}$/, { error: "expected an experiment's id" });
const ItemId = Name;
const CostCap = z.number().positive().describe('The experiment pauses once its task and judges have cost this much');
const Evaluators = z.array(Name).max(MAX_EVALUATORS);
const Metadata = JsonObject.describe('Your own notes, such as a commit');

export const Task = z.discriminatedUnion(
  'kind',
  [
    z.strictObject({
      kind: z.literal('prompt'),
      prompt: Name.optional(),
      version: Version.optional(),
      label: PromptRef.shape.label,
      content: PromptContent.optional().describe('Instead of a stored prompt'),
      connection: z.string().optional().describe('Needed when the project has more than one'),
      model: z.string().min(1).max(255).optional().describe("The default is the configuration's"),
      config: ModelConfig.optional().describe("Each key replaces that of the prompt's configuration"),
    }),
    z.strictObject({ kind: z.literal('endpoint'), endpoint: z.string() }),
    z.strictObject({
      kind: z.literal('external'),
      partial: z.boolean().optional().describe('Only the items that get a result count, as without a dataset'),
      idle_seconds: z
        .int()
        .min(1)
        .max(604_800)
        .optional()
        .describe('It finishes when no result has come for this long. The default is an hour'),
    }),
  ],
  { error: 'expected a kind of prompt, endpoint or external' },
);
export type Task = z.infer<typeof Task>;

export const NewExperiment = z.strictObject({
  name: Name,
  dataset: Name.optional().describe('Only an external task can do without'),
  dataset_version: z.int32().min(0).optional().describe('The default is the latest'),
  task: Task,
  evaluators: Evaluators.default([]).describe('Each is pinned at its latest version'),
  repetitions: z.int().min(1).max(MAX_REPETITIONS).default(1),
  concurrency: z.int().min(1).max(200).default(8),
  max_cost_usd: CostCap.nullish(),
  metadata: Metadata.default({}),
});
export type NewExperiment = z.output<typeof NewExperiment>;

export const ScoreTotals = z.object({
  name: z.string(),
  mean: Amount.describe('Of the results that were scored'),
  scored: Count,
  passed: Count.nullable().describe('Null for a score that has no threshold'),
  errors: Count.describe('Results whose task or evaluator failed'),
  skipped: Count,
  spread: Amount.describe("The standard deviation among an item's repetitions, pooled over the items"),
  flaky: Count.describe('Items that passed in one repetition and not in another'),
});
export type ScoreTotals = z.infer<typeof ScoreTotals>;

export const ExperimentStatus = z.enum(['running', 'paused', 'done', 'cancelled']);
export type ExperimentStatus = z.infer<typeof ExperimentStatus>;

export const Experiment = z.object({
  id: z.string(),
  name: z.string(),
  dataset: Text,
  dataset_version: Count.nullable(),
  task: Task.describe('With the version, connection and model that it came to'),
  evaluators: z.array(z.object({ name: z.string(), version: Version })),
  repetitions: Count,
  concurrency: Count,
  max_cost_usd: Amount,
  metadata: JsonObject,
  status: ExperimentStatus,
  status_reason: Text.describe('Why it has stopped, or what it is waiting for'),
  total: Count.describe('Items times repetitions'),
  done: Count,
  failed: Count.describe('Results whose task failed'),
  cost_usd: Amount.describe('All that the task and the judges have cost, retries included. Null when none is known'),
  mean_duration_ms: Amount,
  scores: z.array(ScoreTotals),
  created_by: z.string(),
  created_at: SavedTime,
  finished_at: SavedTime.nullable(),
});
export type Experiment = z.infer<typeof Experiment>;

export const ResultScore = z.object({
  name: z.string(),
  status: z.enum(['scored', 'skipped', 'error']),
  value: Amount,
  passed: z.boolean().nullable(),
  reason: Text.describe('For the value, the skip or the error'),
  evidence: Text,
  origin: z.enum(['evaluator', 'submitted', 'trace']).describe("trace: someone else put it on the result's trace"),
  evaluator_version: Version.nullable(),
});
export type ResultScore = z.infer<typeof ResultScore>;

export const ExperimentResult = z.object({
  item_id: z.string(),
  repetition: Count.describe('From 1'),
  status: z.enum(['scoring', 'done', 'failed']),
  input: AnyJson,
  expected: AnyJson,
  metadata: AnyJson,
  output: AnyJson,
  error: Text,
  trace_id: Text,
  span_id: Text,
  duration_ms: Amount,
  cost_usd: Amount.describe('Of the task alone'),
  scores: z.array(ResultScore),
});
export type ExperimentResult = z.infer<typeof ExperimentResult>;

const SubmittedScore = z
  .strictObject({
    name: Name,
    value: z.union([z.number().min(-1e15).max(1e15), z.boolean()]).nullish(),
    passed: z.boolean().nullish().describe('By default, the value of a boolean'),
    reason: z.string().max(65_536).nullish(),
    error: z.string().min(1).max(65_536).nullish().describe('The scorer crashed. With neither, it was skipped'),
  })
  .refine(({ value, error }) => !error || (value ?? null) === null, { path: ['error'], error: 'excludes a value' });

export const NewResult = z
  .strictObject({
    output: AnyJson.optional(),
    error: z.string().min(1).max(65_536).nullish(),
    trace_id: TraceId.nullish().describe('With no output or error, they are read from this trace when it arrives'),
    span_id: SpanId.nullish().describe('The span of the task, when the trace holds more'),
    make_trace: z
      .boolean()
      .optional()
      .describe('Without a trace_id, one is made unless this is false. Only a result with a trace has ordinary scores'),
    repetition: z.int().min(1).max(MAX_REPETITIONS).default(1),
    start_time: Instant.nullish(),
    end_time: Instant.nullish(),
    duration_ms: z.number().min(0).max(1e9).nullish(),
    cost_usd: z.number().min(0).max(1e9).nullish().describe("The default is the trace's"),
    scores: z.array(SubmittedScore).max(50).default([]).describe('From your own scorers'),
    input: AnyJson.optional().describe('With expected and metadata, the item itself, when no dataset holds it'),
    expected: AnyJson.optional(),
    metadata: AnyJson.optional(),
  })
  .refine(({ output, error, trace_id }) => output !== undefined || error || trace_id, {
    path: ['output'],
    error: 'or error or trace_id is required',
  })
  .refine(({ output, error }) => !error || (output ?? null) === null, { path: ['error'], error: 'excludes an output' })
  .refine(({ span_id, trace_id }) => trace_id || !span_id, { path: ['span_id'], error: 'needs a trace_id' })
  .refine(({ start_time: start, end_time: end }) => !start || !end || start <= end, {
    path: ['end_time'],
    error: 'must not be before start_time',
  });
export type NewResult = z.output<typeof NewResult>;

export const Difference = z.object({
  name: z.string(),
  pairs: Count.describe('Items with a value on both sides. Repetitions are averaged first'),
  mean_a: Amount,
  mean_b: Amount,
  delta: Amount.describe('b less a'),
  low: Amount.describe('With high, the 95% interval of delta'),
  high: Amount,
  test: z.enum(['mcnemar', 'paired_t']),
  p_value: z.number().describe("Two-sided, with Holm's correction"),
  uncorrected_p_value: z.number(),
  improved: Count,
  regressed: Count,
  verdict: z.enum(['better', 'worse', 'inconclusive']),
  detectable: Amount.describe('When inconclusive: the change that these items would show 4 times in 5, if any'),
});
export type Difference = z.infer<typeof Difference>;

export const Comparison = z.object({
  a: Experiment,
  b: Experiment,
  items: z.object({
    paired: Count,
    changed: Count.describe('On both sides, but with other content'),
    only_a: Count,
    only_b: Count,
  }),
  scores: z.array(Difference.extend({ errors_a: Count, errors_b: Count })),
  errors: Difference.describe('The share of results whose task or any evaluator failed'),
  cost: Difference.describe('USD for a result'),
  latency: Difference.describe('Milliseconds for a result'),
  warnings: z.array(z.string()),
});
export type Comparison = z.infer<typeof Comparison>;

export const ComparedItem = z.object({
  item_id: z.string(),
  change: z.enum(['regressed', 'improved', 'same']).describe('regressed if any score fell, or b failed more often'),
  scores: z.array(z.object({ name: z.string(), a: Amount, b: Amount })),
  a: z.array(ExperimentResult).describe('One for each repetition'),
  b: z.array(ExperimentResult),
});
export type ComparedItem = z.infer<typeof ComparedItem>;

const ofExperiment = z.object({ id: ExperimentId });
const paging = { limit: pageFields.limit, cursor: pageFields.cursor };
const sides = { a: ExperimentId, b: ExperimentId };
const control = { method: 'POST', scope: 'write', params: ofExperiment, response: Experiment } as const;

export const createExperiment = defineRoute({
  method: 'POST',
  path: '/experiments',
  scope: 'write',
  summary: 'Start an experiment',
  body: NewExperiment,
  response: Experiment,
});

export const listExperiments = defineRoute({
  method: 'GET',
  path: '/experiments',
  scope: 'read',
  summary: 'Experiments, newest first',
  query: z.strictObject({
    name: Name.optional(),
    dataset: Name.optional(),
    status: ExperimentStatus.optional(),
    ...paging,
  }),
  response: pageOf(Experiment),
});

export const compareExperiments = defineRoute({
  method: 'GET',
  path: '/experiments/compare',
  scope: 'read',
  summary: 'Whether b is better or worse than a, on the items that both ran',
  query: z.strictObject(sides),
  response: Comparison,
});

export const listComparedItems = defineRoute({
  method: 'GET',
  path: '/experiments/compare/items',
  scope: 'read',
  readsContent: true,
  summary: 'The paired items with their outputs, the worst regressions first',
  query: z.strictObject({
    ...sides,
    score: z.string().optional().describe('Go by this score alone'),
    change: ComparedItem.shape.change.optional(),
    limit: numberParam(z.int().min(1).max(100)).default(20),
    cursor: pageFields.cursor,
  }),
  response: pageOf(ComparedItem),
});

export const getExperiment = defineRoute({
  method: 'GET',
  path: '/experiments/:id',
  scope: 'read',
  summary: "An experiment's progress and scores",
  params: ofExperiment,
  response: Experiment,
});

export const deleteExperiment = defineRoute({
  method: 'DELETE',
  path: '/experiments/:id',
  scope: 'write',
  summary: 'Delete an experiment with its results',
  description: 'Its traces stay.',
  params: ofExperiment,
  response: Deleted,
});

export const listExperimentResults = defineRoute({
  method: 'GET',
  path: '/experiments/:id/results',
  scope: 'read',
  readsContent: true,
  summary: "An experiment's results so far",
  description: 'A page ends early once it holds 8 MiB.',
  params: ofExperiment,
  query: z.strictObject({
    item_id: ItemId.optional(),
    only: z
      .enum(['errors', 'not_passed', 'flaky'])
      .optional()
      .describe('errors: the task or an evaluator failed. not_passed: those, and any score under its threshold'),
    ...paging,
  }),
  response: pageOf(ExperimentResult),
});

export const putExperimentResult = defineRoute({
  method: 'PUT',
  path: '/experiments/:id/results/:item_id',
  scope: 'write',
  summary: 'Submit a result of an external experiment',
  description: 'It replaces the result of the same item and repetition, and is then scored.',
  params: z.object({ id: ExperimentId, item_id: ItemId }),
  body: NewResult,
  response: ExperimentResult,
});

export const pauseExperiment = defineRoute({
  ...control,
  path: '/experiments/:id/pause',
  summary: 'Start no more items',
  description: 'Those under way are still recorded.',
});

export const resumeExperiment = defineRoute({
  ...control,
  path: '/experiments/:id/resume',
  summary: 'Go on with a paused experiment',
  body: z.strictObject({ max_cost_usd: CostCap.nullish().describe('A new cap, or null for none') }).prefault({}),
});

export const cancelExperiment = defineRoute({
  ...control,
  path: '/experiments/:id/cancel',
  summary: 'Stop an experiment for good, and keep its results',
});

export const retryExperiment = defineRoute({
  ...control,
  path: '/experiments/:id/retry',
  summary: 'Run the failed tasks and the failed evaluators again',
});

export const scoreExperiment = defineRoute({
  ...control,
  path: '/experiments/:id/score',
  summary: 'Score the stored outputs, without running the task again',
  body: z
    .strictObject({
      evaluators: Evaluators.optional().describe(
        "To add, or to bring to their latest versions. By default, the experiment's",
      ),
    })
    .prefault({}),
});

export const finishExperiment = defineRoute({
  ...control,
  path: '/experiments/:id/finish',
  summary: 'Say that an external experiment has no more results to come',
  description: 'An item without one fails. It is done once the rest are scored.',
});
