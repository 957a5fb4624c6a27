import type { Feature } from '../core/feature.ts';
import { defineOperation } from '../core/operation.ts';
import { readerOf, settledReaderOf } from '../core/reading.ts';
import { loadEvaluator, readTestCase, refuseSkip } from '../evaluators/index.ts';
import { writeScores } from '../scores/index.ts';
import { readAgreement, readDisagreements } from './agreement.ts';
import { getAgreement, getReviewCase, listDisagreements, REVIEW_SOURCE, saveReview } from './contract.ts';

/** A review is a set of ordinary scores, so it has no tables. */
export const review: Feature = {
  operations: [
    defineOperation(getReviewCase, async (call, services) => {
      if (call.query.session_id) await settledReaderOf(call, services);
      const {
        input = null,
        output = null,
        conversation = null,
      } = await readTestCase(call, services, call.query).catch(refuseSkip);
      return { input, output, conversation };
    }),
    defineOperation(saveReview, async ({ project, body: { reviewer, scores, ...target } }, services) => {
      const body = scores.map((score) => ({ ...score, ...target, source: REVIEW_SOURCE, evaluator: reviewer }));
      return { data: (await writeScores({ project, body }, services)).data };
    }),
    defineOperation(getAgreement, async (call, services) => {
      const evaluator = await loadEvaluator(services, call.project, call.params.name);
      return { data: await readAgreement(readerOf(call, services), evaluator, call.query.score) };
    }),
    defineOperation(listDisagreements, async (call, services) =>
      readDisagreements(
        readerOf(call, services),
        await loadEvaluator(services, call.project, call.params.name),
        call.query,
      ),
    ),
  ],
};
