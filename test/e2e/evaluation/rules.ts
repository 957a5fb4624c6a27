import { describe, test } from 'vitest';
import * as api from '../../services/contracts.ts';
import { times } from '../watch/traffic.ts';
import { agentTrace, CENT, type Lab, type Project, verdict } from './lab.ts';

export const addRule = (mine: Project, more: object = {}) =>
  mine.call(api.createRule, {}, { name: 'live', evaluator: 'good', quiet_seconds: 1, ...more });
export const sendTraces = async (mine: Project, count: number, attributes = {}, output = 'Oslo') => {
  const traces = times(count, () => agentTrace(output, { attributes }));
  await mine.send(traces.flatMap(({ spans }) => spans));
  return traces.map(({ id }) => id);
};
const OSLO = { values: ['Oslo'] };

export function ruleTests({ project }: Lab): void {
  describe.concurrent('a rule', () => {
    test('scores what passes its filter once, as ordinary scores, and ignores its own judge', async ({ expect }) => {
      const mine = project('ruled');
      const { config, requests } = mine.model(({ text }) => verdict(text.includes('Oslo') ? 'pass' : 'fail'));
      await mine.evaluator('good', 'judge', { ...config, criteria: 'It names the city.' });
      await addRule(mine, { filter: { user_id: 'u1' } });
      await sendTraces(mine, 3, { 'user.id': 'u2' });
      await sendTraces(mine, 4, { 'user.id': 'u1' });
      const bad = agentTrace('No idea', { attributes: { 'user.id': 'u1' } });
      await mine.send(bad.spans);
      await mine.rule('live', ({ counts }) => counts.scored === 5);
      await mine.send(bad.spans);
      const resent = Date.now() + 4000;
      const rule = await mine.rule('live', (now) => Date.parse(now.seen_until) > resent && now.counts.queued === 0);
      expect(rule).toMatchObject({ status: 'running', worker_alive: true, counts: { matched: 5, scored: 5 } });
      expect(requests).toHaveLength(5);
      const { data } = await mine.call(api.listTraces, { score: 'good<0.5' });
      expect(data).toMatchObject([{ trace_id: bad.id, status: expect.not.stringMatching('error') }]);
      expect(
        await mine.sql(
          'SELECT label, evaluator_version AS v, count() AS n FROM scores WHERE $mine GROUP BY ALL ORDER BY n',
        ),
      ).toEqual([
        { label: 'fail', v: '1', n: 1 },
        { label: 'pass', v: '1', n: 4 },
      ]);
    });

    test('waits for the root of a slow agent, and says so', async ({ expect }) => {
      const mine = project('slow');
      await mine.evaluator('good', 'contains', OSLO);
      await addRule(mine);
      const [root, ...children] = agentTrace('Oslo').spans;
      await mine.send(children);
      const queued = () => mine.call(api.listRuleTargets, { name: 'live', status: 'queued' });
      await mine.when(queued, ({ data }) => data[0]?.reason === 'its root span has not ended');
      await mine.send([root!]);
      await mine.rule('live', ({ counts }) => counts.scored === 1);
      expect(await mine.sql('SELECT value FROM scores WHERE $mine')).toEqual([{ value: 1 }]);
    });

    test('scores spans and sessions, and samples', async ({ expect }) => {
      const mine = project('targets');
      for (const name of ['good', 'span', 'session']) await mine.evaluator(name, 'contains', OSLO);
      await Promise.all([
        addRule(mine, { sample_rate: 0.25 }),
        addRule(mine, { name: 'span', evaluator: 'span', target: 'span', filter: { type: 'tool' } }),
        addRule(mine, { name: 'session', evaluator: 'session', target: 'session' }),
      ]);
      await sendTraces(mine, 60);
      const turns = times(2, () => agentTrace('Oslo', { tools: [['find', {}]], attributes: { 'session.id': 's' } }));
      await mine.send(turns.flatMap(({ spans }) => spans));
      const { counts } = await mine.rule('live', ({ counts }) => counts.scored + counts.sampled_out === 62);
      expect(counts.scored).toBeGreaterThan(1);
      expect(counts.scored).toBeLessThan(35);
      await mine.rule('span', ({ counts }) => counts.scored === 2);
      await mine.rule('session', ({ counts }) => counts.scored === 1);
      expect(
        await mine.sql(`SELECT name, span_id IS NOT NULL AS on_span, trace_id IS NULL AS on_session, count() AS n
          FROM scores WHERE $mine AND name != 'good' GROUP BY ALL ORDER BY name`),
      ).toEqual([
        { name: 'session', on_span: 0, on_session: 1, n: 1 },
        { name: 'span', on_span: 1, on_session: 0, n: 2 },
      ]);
    });

    test("stops at the day's cap, and takes up the rest when it is raised", async ({ expect }) => {
      const mine = project('capped');
      const { config, requests } = mine.model(() => ({ ...CENT, text: verdict('pass') }));
      await mine.evaluator('good', 'judge', { ...config, criteria: 'Good?' });
      await addRule(mine, { max_cost_usd_per_day: 0.03 });
      await sendTraces(mine, 8);
      expect(await mine.rule('live', ({ counts }) => counts.over_cap === 5)).toMatchObject({
        status: 'capped',
        cost_usd_today: 0.03,
      });
      await mine.call(api.updateRule, { name: 'live' }, { max_cost_usd_per_day: 1 });
      await mine.call(api.retryRule, { name: 'live' });
      await mine.rule('live', ({ counts }) => counts.scored === 8);
      expect(requests).toHaveLength(8);
    });

    test('shows why nothing is scored, and can be previewed', async ({ expect }) => {
      const mine = project('silent');
      const { config } = mine.model(() => ({ status: 401, error: 'wrong key' }));
      await mine.evaluator('good', 'judge', { ...config, criteria: 'Good?' });
      await mine.evaluator('needy', 'exact_match');
      await Promise.all([addRule(mine), addRule(mine, { name: 'needy', evaluator: 'needy' })]);
      await sendTraces(mine, 2);
      expect((await mine.rule('live', ({ counts }) => counts.failed === 2)).last_error).toContain('wrong key');
      expect((await mine.rule('needy', ({ counts }) => counts.skipped === 2)).last_skip).toContain('no expected value');
      expect(await mine.call(api.previewRule, {}, { evaluator: 'needy', limit: 1 })).toMatchObject({
        matched: 2,
        data: [{ output: 'Oslo', evaluation: { status: 'skipped' } }],
      });
      expect(await mine.sql('SELECT name FROM scores WHERE $mine')).toEqual([]);
      const typo = { name: 'typo', evaluator: 'good', filter: { servce: 'x' } };
      expect(await mine.refusal(api.createRule, {}, typo)).toMatch(/^400 .*servce/);
    });

    test("keeps an edited evaluator's old scores, and backfills only when asked", async ({ expect }) => {
      const mine = project('backfilled');
      await mine.evaluator('good', 'contains', OSLO);
      await sendTraces(mine, 3);
      await addRule(mine);
      await sendTraces(mine, 1);
      await mine.rule('live', ({ counts }) => counts.scored === 1);
      await mine.evaluator('good', 'contains', { values: ['Bergen'] });
      await mine.call(api.backfillRule, { name: 'live' }, { since: '1d' });
      await mine.rule('live', ({ backfill }) => backfill?.status === 'done');
      expect(
        await mine.sql(
          'SELECT evaluator_version AS v, value, count() AS n FROM scores WHERE $mine GROUP BY ALL ORDER BY v',
        ),
      ).toEqual([
        { v: '1', value: 1, n: 1 },
        { v: '2', value: 0, n: 4 },
      ]);
    });
  });
}
