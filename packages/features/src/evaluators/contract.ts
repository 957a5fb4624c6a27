import {
  Amount,
  AnyJson,
  Deleted,
  defineRoute,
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

export const MAX_PROJECT_EVALUATORS = 500;
export const MAX_CONFIG_BYTES = 128 * 1024;
export const DEFAULT_THRESHOLD = 0.7;
/** The `source` of the scores that evaluators write. */
export const EVALUATOR_SOURCE = 'evaluator';

export const PRESETS = ['correctness', 'grounding', 'reasoning', 'helpfulness', 'safety'] as const;
export type Preset = (typeof PRESETS)[number];
export const FIGURES = ['duration_ms', 'tokens', 'cost_usd', 'llm_calls', 'errors', 'depth'] as const;
export type Figure = (typeof FIGURES)[number];

const Share = z.number().min(0).max(1);
const flag = z.boolean().default(false);
const texts = z.array(z.string().min(1)).max(1000);
const fixedValue = AnyJson.optional().describe('Used in place of the expected value, which live traffic lacks');

export const ExpectedTool = z.union([
  z.string().min(1),
  z.object({ name: z.string().min(1), arguments: AnyJson.optional() }),
]);

export const CONFIGS = {
  exact_match: z.strictObject({
    value: fixedValue,
    ignore_case: flag,
    ignore_whitespace: flag.describe('Any run of white space counts as one space'),
  }),
  contains: z.strictObject({
    values: texts.optional().describe('Without values and absent, the expected string or list of strings'),
    mode: z.enum(['all', 'any']).default('all'),
    absent: texts.default([]).describe('The value is 0 if one of these is found'),
    ignore_case: flag,
  }),
  regex: z.strictObject({
    pattern: z.string().min(1).max(2000).describe('RE2 syntax, which has no look-around or back-references'),
    must_match: z.boolean().default(true),
    ignore_case: flag,
  }),
  json_match: z.strictObject({ value: fixedValue }),
  json_schema: z.strictObject({ schema: JsonObject }),
  tool_selection: z.strictObject({
    tools: z.array(ExpectedTool).max(200).optional().describe('By default, the expected list or its field tools'),
    in_order: flag,
    no_extras: flag,
    check_arguments: flag.describe("An expected tool's arguments must be a recursive subset of the call's"),
  }),
  limit: z
    .strictObject({ metric: z.enum(FIGURES), min: z.number().optional(), max: z.number().optional() })
    .refine(({ min, max }) => (min ?? max) !== undefined, { path: ['max'], error: 'or min is required' })
    .refine(({ min, max }) => min === undefined || max === undefined || min <= max, {
      path: ['min'],
      error: 'must not be more than max',
    }),
  no_loop: z.strictObject({ max_repeats: z.int().min(1).default(3) }),
  judge: z
    .strictObject({
      connection: z.string().min(1).optional().describe("By default, the project's only one"),
      model: z.string().min(1),
      criteria: z.string().trim().min(1).optional(),
      preset: z.enum(PRESETS).optional(),
      labels: z
        .record(z.string().trim().min(1).max(64), Share)
        .refine((labels) => {
          const names = Object.keys(labels).map((label) => label.toLowerCase());
          return names.length >= 2 && names.length <= 20 && new Set(names).size === names.length;
        }, 'expected 2 to 20 labels that differ by more than letter case')
        .default({ pass: 1, partial: 0.5, fail: 0 })
        .describe('What the judge may answer, and the value of each'),
      parameters: z
        .strictObject(ModelConfig.shape)
        .pick({ temperature: true, max_tokens: true, seed: true, reasoning_effort: true, thinking_budget: true })
        .default({}),
    })
    .refine(({ criteria, preset }) => criteria ?? preset, { path: ['criteria'], error: 'or preset is required' }),
  endpoint: z.strictObject({
    endpoint: z.string().min(1),
    options: JsonObject.default({}).describe('Passed on to the endpoint'),
  }),
};
export type EvaluatorKind = keyof typeof CONFIGS;
export type ConfigOf<Kind extends EvaluatorKind> = z.output<(typeof CONFIGS)[Kind]>;
export const EVALUATOR_KINDS = Object.keys(CONFIGS) as [EvaluatorKind, ...EvaluatorKind[]];

const Version = z
  .int()
  .min(1)
  .max(2 ** 31 - 1);

export const Evaluator = z.object({
  name: z.string(),
  version: Version,
  kind: z.enum(EVALUATOR_KINDS),
  config: JsonObject.describe('With its defaults filled in'),
  threshold: z.number(),
  description: Text,
  created_at: SavedTime,
  created_by: z.string(),
});
export type Evaluator = z.infer<typeof Evaluator>;

export const Evaluation = z.object({
  name: z.string().describe("The evaluator's"),
  version: Version,
  status: z.enum(['scored', 'skipped', 'error']),
  value: Amount.describe('From 0 to 1. Null unless it was scored'),
  passed: z.boolean().nullable(),
  reason: z.string().describe('Why it has this value, was skipped or failed'),
  evidence: Text.describe("For a judge, the model's raw reply"),
  cost_usd: Amount.describe('Of evaluating. Null when a judge was called whose cost is unknown'),
  judge_trace_id: Text,
});
export type Evaluation = z.infer<typeof Evaluation>;

const draftOf = <Kind extends EvaluatorKind>(kind: Kind) =>
  z.strictObject({
    name: Name.max(200),
    kind: z.literal(kind),
    config: (CONFIGS[kind] as unknown as z.ZodType<ConfigOf<Kind>, z.input<(typeof CONFIGS)[Kind]>>).prefault(
      {} as never,
    ),
    threshold: Share.default(DEFAULT_THRESHOLD).describe('A value passes from here on'),
    description: z.string().max(2000).nullish(),
    base_version: z.int().min(0).optional().describe('The latest version, or 0 for none; otherwise the reply is a 409'),
  });

export const saveEvaluator = defineRoute({
  method: 'POST',
  path: '/evaluators',
  scope: 'write',
  summary: 'Save the next version of an evaluator',
  body: z.discriminatedUnion(
    'kind',
    [
      draftOf('exact_match'),
      draftOf('contains'),
      draftOf('regex'),
      draftOf('json_match'),
      draftOf('json_schema'),
      draftOf('tool_selection'),
      draftOf('limit'),
      draftOf('no_loop'),
      draftOf('judge'),
      draftOf('endpoint'),
    ],
    `expected one of ${EVALUATOR_KINDS.join(', ')}`,
  ),
  response: Evaluator,
});

export const listEvaluators = defineRoute({
  method: 'GET',
  path: '/evaluators',
  scope: 'read',
  summary: 'The latest version of each evaluator, by name',
  query: z.strictObject({
    limit: numberParam(z.int().min(1).max(1000)).default(MAX_PROJECT_EVALUATORS),
    cursor: pageFields.cursor,
  }),
  response: pageOf(Evaluator),
});

const params = z.object({ name: Name });

export const getEvaluator = defineRoute({
  method: 'GET',
  path: '/evaluators/:name',
  scope: 'read',
  summary: 'One version of an evaluator, by default the latest',
  params,
  query: z.strictObject({ version: numberParam(Version).optional() }),
  response: Evaluator,
});

export const listEvaluatorVersions = defineRoute({
  method: 'GET',
  path: '/evaluators/:name/versions',
  scope: 'read',
  summary: "An evaluator's versions, newest first",
  params,
  query: z.strictObject({ limit: pageFields.limit, cursor: numberParam(Version).optional() }),
  response: pageOf(Evaluator),
});

export const deleteEvaluator = defineRoute({
  method: 'DELETE',
  path: '/evaluators/:name',
  scope: 'write',
  summary: 'Delete an evaluator',
  description: 'Its scores stay, experiments keep the version that they pinned, and no version number is used again.',
  params,
  response: Deleted,
});

export const testEvaluator = defineRoute({
  method: 'POST',
  path: '/evaluators/:name/test',
  scope: 'write',
  readsContent: true,
  summary: 'Try an evaluator on given values or on a stored trace',
  description: 'Given values take the place of those of the trace. No score is written.',
  params,
  body: z
    .strictObject({
      version: Version,
      input: AnyJson,
      output: AnyJson,
      expected: AnyJson,
      metadata: AnyJson,
      trace_id: TraceId,
      span_id: SpanId,
    })
    .partial()
    .refine((body) => body.trace_id || !body.span_id, { path: ['span_id'], error: 'needs a trace_id' }),
  response: Evaluation,
});
