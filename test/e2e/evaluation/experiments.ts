import { describe, test } from 'vitest';
import * as api from '../../services/contracts.ts';
import { agentTrace, CENT, type Lab, verdict } from './lab.ts';

export function experimentTests({ project }: Lab): void {
  describe.concurrent('an experiment', () => {
    test('counts crashes as errors, runs only those again, and scores stored outputs', async ({ expect }) => {
      const mine = project('counted');
      await mine.cases(100);
      let isMended = false;
      const { task, requests } = mine.model(({ text }) =>
        Number(text) < 10 && !isMended
          ? { status: 400, error: 'crashed' }
          : { ...CENT, text: Number(text) < 90 ? text : 'x' },
      );
      const { id, ...first } = await mine.run({ task });
      expect(first).toMatchObject({ status: 'done', total: 100, done: 90, failed: 10, cost_usd: expect.closeTo(0.9) });
      expect(first.scores).toMatchObject([{ name: 'right', scored: 90, passed: 80, errors: 10 }]);
      const errors = await mine.all(api.listExperimentResults, { id, only: 'errors', limit: 3 });
      expect(errors).toHaveLength(10);
      expect(errors[0]).toMatchObject({
        item_id: 'i0',
        output: null,
        error: expect.stringContaining('crashed'),
        scores: [],
      });

      isMended = true;
      await mine.call(api.retryExperiment, { id });
      expect(await mine.experiment(id)).toMatchObject({ done: 100, failed: 0, scores: [{ passed: 90, errors: 0 }] });
      await mine.evaluator('short', 'regex', { pattern: '^.$' });
      await mine.call(api.scoreExperiment, { id }, { evaluators: ['short'] });
      expect((await mine.experiment(id)).scores[1]).toMatchObject({ name: 'short', scored: 100, passed: 20 });
      expect(requests).toHaveLength(110);
      expect(await mine.sql('SELECT count() AS n FROM scores WHERE $mine')).toEqual([{ n: 200 }]);
      await expect
        .poll(() => mine.sql('SELECT environment, count() AS n FROM traces WHERE $mine GROUP BY ALL'))
        .toEqual([{ environment: 'spanhouse', n: 110 }]);
      expect(await project('stranger').refusal(api.getExperiment, { id })).toMatch(/^404/);
    });

    test('waits out a 429, and fails no item for it', async ({ expect }) => {
      const mine = project('limited');
      await mine.cases(20);
      const limit = { status: 429, headers: { 'retry-after-ms': '20' } };
      const { task } = mine.model(({ text }, index) => (index < 16 ? limit : text), 'limited');
      expect(await mine.run({ task })).toMatchObject({ done: 20, failed: 0, scores: [{ passed: 20 }] });
    });

    test("shows a judge's failure beside the mean", async ({ expect }) => {
      const mine = project('judged');
      await mine.cases(4);
      const judge = mine.model(({ text }) => (text.includes('\n3\n') ? 'No comment' : verdict('pass')));
      await mine.evaluator('good', 'judge', { ...judge.config, preset: 'correctness' });
      expect(await mine.run({ task: mine.model(({ text }) => text).task, evaluators: ['good'] })).toMatchObject({
        done: 4,
        scores: [{ mean: 1, scored: 3, passed: 3, errors: 1 }],
      });
    });

    test('calls once for each repetition, shows flaky items, and compares item by item', async ({ expect }) => {
      const mine = project('repeated');
      await mine.cases(6);
      let seen = 0;
      const { task, requests } = mine.model(({ text }) => (text === '2' && seen++ < 2 ? 'x' : text));
      const a = await mine.run({ task, repetitions: 5 });
      expect(requests).toHaveLength(30);
      expect(a.scores).toMatchObject([
        { scored: 30, passed: 28, flaky: 1, spread: expect.closeTo(Math.sqrt(1.2 / 24)) },
      ]);
      const flaky = await mine.all(api.listExperimentResults, { id: a.id, only: 'flaky' });
      expect(flaky.map(({ item_id, repetition }) => `${item_id}/${repetition}`).join()).toBe(
        'i2/1,i2/2,i2/3,i2/4,i2/5',
      );
      const b = await mine.run({ task, repetitions: 2 });
      expect((await mine.call(api.compareExperiments, { a: a.id, b: b.id })).scores).toMatchObject([
        { pairs: 6, improved: 1, regressed: 0, verdict: 'inconclusive', detectable: expect.any(Number) },
      ]);
    });

    test('pairs only items with the same content, and puts regressions first', async ({ expect }) => {
      const mine = project('compared');
      await mine.cases(30);
      const a = await mine.run({ task: mine.model(({ text }) => (text === '5' ? 'x' : text)).task });
      const changes = [
        { id: 'i0', input: { n: 'other' }, expected: 'other' },
        { id: 'new', input: { n: '99' }, expected: '99' },
      ];
      await mine.call(api.addDatasetItems, { name: 'cases' }, changes);
      const b = await mine.run({
        task: mine.model(({ text }) => ({ ...CENT, text: Number(text) >= 20 ? 'x' : text })).task,
      });
      const sides = { a: a.id, b: b.id };
      // McNemar's exact test for 10 against 1.
      expect(await mine.call(api.compareExperiments, sides)).toMatchObject({
        items: { paired: 29, changed: 1, only_a: 0, only_b: 1 },
        scores: [
          { pairs: 29, delta: expect.closeTo(-9 / 29), p_value: expect.closeTo(24 / 2048, 9), verdict: 'worse' },
        ],
        cost: { verdict: 'worse' },
      });
      const items = await mine.all(api.listComparedItems, { ...sides, limit: 7 });
      expect(items.map(({ change }) => change[0]).join('')).toBe(`${'r'.repeat(10)}i${'s'.repeat(18)}`);
      expect(items[0]).toMatchObject({ a: [{ output: '20' }], b: [{ output: 'x' }] });
    });

    test('pauses at its cap, and can be paused, resumed and cancelled', async ({ expect }) => {
      const mine = project('steered');
      await mine.cases(200);
      const { task, requests } = mine.model(({ text }) => ({ ...CENT, text, delayMs: 100 }));
      const { id, ...capped } = await mine.run({ task, concurrency: 1, max_cost_usd: 0.025 });
      expect(capped).toMatchObject({ status: 'paused', done: 3, status_reason: expect.stringContaining('cap') });
      expect(await mine.refusal(api.resumeExperiment, { id }, {})).toMatch(/^409 .*max_cost_usd/);
      await mine.call(api.resumeExperiment, { id }, { max_cost_usd: null });
      await mine.experiment(id, ({ done }) => done > 3);
      expect((await mine.call(api.pauseExperiment, { id })).status).toBe('paused');
      const paused = await mine.experiment(id, ({ done }) => done === requests.length);
      await mine.call(api.resumeExperiment, { id }, {});
      await mine.experiment(id, ({ done }) => done > paused.done);
      expect(await mine.call(api.cancelExperiment, { id })).toMatchObject({ status: 'cancelled', total: 200 });
      expect(await mine.refusal(api.resumeExperiment, { id }, {})).toMatch(/^409/);
      await mine.call(api.deleteExperiment, { id });
      expect((await mine.call(api.listExperiments)).data).toEqual([]);
    });

    test('refuses at once what could only fail, and fails an item that lacks a variable', async ({ expect }) => {
      const mine = project('checked');
      await mine.cases(1);
      const { task, requests } = mine.model(() => 'x');
      const refusal = (more: object) =>
        mine.refusal(api.createExperiment, {}, { name: 'e', dataset: 'cases', task, ...more });
      expect(await refusal({ dataset: 'nope' })).toMatch(/^404 .*nope/);
      expect(await refusal({ evaluators: ['nope'] })).toMatch(/^4.. .*nope/);
      expect(await refusal({ task: { kind: 'endpoint', endpoint: 'http://127.0.0.1:1/' } })).toMatch(/^4.. .*endpoint/);
      expect(await refusal({ repetitions: 21 })).toMatch(/^400 repetitions/);
      const { id } = await mine.run({ task: { ...task, content: '{{city}}' } });
      expect((await mine.all(api.listExperimentResults, { id }))[0].error).toContain('city');
      expect(requests).toEqual([]);
    });

    test('is redacted, and loses what was made from an erased trace', async ({ expect }) => {
      const mine = project('private');
      await mine.cases(1);
      const { id: trace_id, spans } = agentTrace('Oslo');
      await mine.send(spans);
      await mine.call(api.addDatasetItems, { name: 'cases' }, [{ trace_id }]);
      const judge = mine.model(() => verdict('pass', 'it says b@example.com'));
      await mine.evaluator('good', 'judge', { ...judge.config, criteria: 'Good?' });
      const { id } = await mine.run({ task: mine.model(() => 'Write to a@example.com').task, evaluators: ['good'] });
      const results = await mine.all(api.listExperimentResults, { id });
      expect(results).toMatchObject([{ status: 'done' }, { status: 'done' }]);
      expect(JSON.stringify(results)).not.toContain('@example.com');

      await mine.call(api.deleteTrace, { trace_id });
      await mine.experiment(id, ({ total }) => total === 1);
      // The other item's task and judge.
      await mine.when(
        () => mine.sql('SELECT trace_id FROM traces WHERE $mine'),
        (rows) => rows.length === 2,
      );
      expect(await mine.all(api.listExperimentResults, { id })).toMatchObject([{ item_id: 'i0' }]);
    });
  });
}
