import { describe, test } from 'vitest';
import * as api from '../../services/contracts.ts';
import type { Lab } from './lab.ts';
import { addRule, sendTraces } from './rules.ts';

export function reviewTests({ project }: Lab): void {
  describe('a review', () => {
    test("keeps each person's score, and shows how well an evaluator agrees with them", async ({ expect }) => {
      const mine = project('reviewed');
      await mine.evaluator('good', 'contains', { values: ['Oslo'] });
      await addRule(mine);
      const [passed, failed] = [await sendTraces(mine, 6), await sendTraces(mine, 4, {}, 'No idea')];
      const review = (trace_id: string, value: boolean, reviewer = 'first') =>
        mine.call(api.saveReview, {}, { reviewer, trace_id, scores: [{ name: 'good', value }] });
      expect(await mine.call(api.getReviewCase, { trace_id: failed[0] })).toMatchObject({ output: 'No idea' });
      await review(passed[0]!, true);
      await Promise.all([
        ...passed.map((id, at) => review(id, at > 1)),
        ...failed.map((id, at) => review(id, at === 0)),
      ]);
      await review(passed[5]!, true, 'second');
      await mine.rule('live', ({ counts }) => counts.scored === 10);

      expect(await mine.sql(`SELECT count() AS n FROM scores WHERE $mine AND source = 'review'`)).toEqual([{ n: 11 }]);
      // They agree on 70%, and would on 50% by chance.
      expect((await mine.call(api.getAgreement, { name: 'good' })).data).toEqual([
        {
          version: 1,
          pairs: 10,
          both_pass: 4,
          both_fail: 3,
          too_lenient: 2,
          too_strict: 1,
          ties: 0,
          agreement: 0.7,
          kappa: 0.4,
        },
      ]);
      const disagreements = await mine.all(api.listDisagreements, { name: 'good', limit: 2 });
      expect(disagreements.map(({ trace_id }) => trace_id).sort()).toEqual([passed[0], passed[1], failed[0]].sort());
    });
  });
}
