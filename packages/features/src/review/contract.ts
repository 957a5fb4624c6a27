import {
  Amount,
  AnyJson,
  Count,
  defineRoute,
  Name,
  numberParam,
  pageFields,
  pageOf,
  SpanId,
  Text,
  TraceId,
} from '@spanhouse/model/api';
import { z } from 'zod';
import { Score } from '../scores/contract.ts';

export const REVIEW_SOURCE = 'review';
/** The sources of scores that people gave: a review, the score dialog, or an application's own tool. */
export const HUMAN_SOURCES = [REVIEW_SOURCE, 'ui', 'human', 'annotation'];

const target = {
  trace_id: TraceId.optional(),
  span_id: SpanId.optional(),
  session_id: z.string().min(1).max(1024).optional(),
};
type Ids = { trace_id?: string; span_id?: string; session_id?: string };
const isOneTarget = ({ trace_id, span_id, session_id }: Ids): boolean =>
  trace_id ? !session_id : Boolean(session_id) && !span_id;
const ONE_TARGET = { path: ['trace_id'], error: 'give a trace_id, with or without a span_id, or else a session_id' };

export const getReviewCase = defineRoute({
  method: 'GET',
  path: '/reviews/case',
  scope: 'read',
  readsContent: true,
  summary: 'The input and the output of a trace, span or session, as evaluators see them',
  query: z.strictObject(target).refine(isOneTarget, ONE_TARGET),
  response: z.object({ input: AnyJson, output: AnyJson, conversation: Text }),
});

export const saveReview = defineRoute({
  method: 'POST',
  path: '/reviews',
  scope: 'write',
  summary: "Give scores under a person's name",
  description: "Each replaces that person's earlier score of the same name on the target, and no one else's.",
  body: z
    .strictObject({
      reviewer: Name,
      ...target,
      scores: z
        .array(
          z.strictObject({
            name: Name,
            value: z.union([z.boolean(), z.number().min(0).max(1)]),
            comment: z.string().max(65_536).nullish(),
          }),
        )
        .min(1)
        .max(50),
    })
    .refine(isOneTarget, ONE_TARGET),
  response: z.object({ data: z.array(Score) }),
});

export const Agreement = z.object({
  version: Count,
  pairs: Count.describe('Targets that both this version and people have scored'),
  both_pass: Count,
  both_fail: Count,
  too_lenient: Count.describe('It passed what people failed'),
  too_strict: Count.describe('It failed what people passed'),
  ties: Count.describe('Left out, since as many people passed them as failed them'),
  agreement: Amount.describe('The share of pairs on which both agree'),
  kappa: Amount.describe("Cohen's. Null while both sides have given only one and the same verdict"),
});
export type Agreement = z.infer<typeof Agreement>;

const params = z.object({ name: Name });
const score = Name.optional().describe("The name of people's score. The default is the evaluator's");

export const getAgreement = defineRoute({
  method: 'GET',
  path: '/evaluators/:name/agreement',
  scope: 'read',
  summary: 'How well each version agrees with the scores that people gave, newest first',
  description: 'A version that has scored nothing that people have is left out.',
  params,
  query: z.strictObject({ score }),
  response: z.object({ data: z.array(Agreement) }),
});

export const Disagreement = z.object({
  trace_id: Text,
  span_id: Text,
  session_id: Text,
  value: z.number(),
  passed: z.boolean(),
  reason: Text,
  reviews: z.array(z.object({ reviewer: Text, passed: z.boolean(), comment: Text })),
});
export type Disagreement = z.infer<typeof Disagreement>;

export const listDisagreements = defineRoute({
  method: 'GET',
  path: '/evaluators/:name/disagreements',
  scope: 'read',
  readsContent: true,
  summary: 'The targets on which a version and people disagree',
  params,
  query: z.strictObject({
    version: numberParam(z.int32().min(1)).optional().describe('The default is the latest'),
    score,
    limit: pageFields.limit,
    cursor: pageFields.cursor,
  }),
  response: pageOf(Disagreement),
});
