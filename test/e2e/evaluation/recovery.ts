import { describe, test } from 'vitest';
import * as api from '../../services/contracts.ts';
import { type Lab, verdict } from './lab.ts';
import { addRule, sendTraces } from './rules.ts';

export function recoveryTests({ project, deployment }: Lab): void {
  describe('after a kill', () => {
    test('an experiment and a rule finish by themselves, with each result once', async ({ expect }) => {
      const mine = project('killed');
      await mine.cases(300);
      await mine.evaluator('good', 'judge', { ...mine.model(() => verdict('pass')).config, criteria: 'Good?' });
      await addRule(mine);
      const { task } = mine.model(({ text }) => ({ text, delayMs: 100 }));
      const { id } = await mine.start({ task, repetitions: 2, concurrency: 16 });
      await sendTraces(mine, 10);
      await mine.experiment(id, ({ done }) => done > 0);
      // On PostgreSQL the API outlives the workers, and takes traces meanwhile.
      const late = deployment.postgres() ? 5 : 0;
      await deployment.restartWorkers('SIGKILL', async () => late && sendTraces(mine, late));

      expect(await mine.experiment(id)).toMatchObject({ status: 'done', done: 600, scores: [{ passed: 600 }] });
      const results = await mine.all(api.listExperimentResults, { id, limit: 1000 });
      expect(new Set(results.map(({ item_id, repetition }) => `${item_id}/${repetition}`)).size).toBe(600);
      await mine.rule('live', ({ counts }) => counts.scored === 10 + late && counts.queued === 0);
      expect(await mine.sql(`SELECT count() AS n FROM scores WHERE $mine AND name = 'good'`)).toEqual([
        { n: 10 + late },
      ]);
    });
  });
}
