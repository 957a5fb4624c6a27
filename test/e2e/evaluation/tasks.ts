import { describe, test } from 'vitest';
import * as api from '../../services/contracts.ts';
import { chat, span } from '../../services/spans.ts';
import { ago } from '../watch/traffic.ts';
import { agentTrace, type Lab } from './lab.ts';

export function taskTests({ project, apps }: Lab): void {
  describe.concurrent("an experiment's task", () => {
    test("can be the application's endpoint, whose spans join the result", async ({ expect }) => {
      const mine = project('hosted');
      await mine.cases(3);
      await mine.evaluator('tools', 'tool_selection', { tools: ['search'] });
      const bodies: object[] = [];
      apps.set('app', async (body, { traceparent }) => {
        bodies.push(body);
        if (body.input.n === '2') throw new Error('out of memory');
        const [, id = '', parentSpanId] = String(traceparent).split('-');
        const tool = { 'gen_ai.operation.name': 'execute_tool', 'gen_ai.tool.name': 'search' };
        await mine.send([
          span(id, { id: 1, parentSpanId, at: ago(0), attributes: chat(4000, 0) }),
          span(id, { id: 2, parentSpanId, at: ago(0), attributes: tool }),
        ]);
        return { output: body.input.n };
      });
      const { id } = await mine.run({ task: { kind: 'endpoint', endpoint: 'app' }, evaluators: ['right', 'tools'] });
      expect(await mine.experiment(id, ({ cost_usd }) => cost_usd === 0.02)).toMatchObject({
        done: 2,
        failed: 1,
        scores: [{ passed: 2 }, { passed: 2 }],
      });
      const results = await mine.all(api.listExperimentResults, { id });
      expect(results[2].error).toMatch(/answered 500: .*out of memory/);
      expect((await mine.call(api.getTrace, { trace_id: results[0].trace_id })).spans).toHaveLength(3);
      expect(bodies[0]).not.toHaveProperty('expected');
    });

    test("can be the user's own program, which may send a result twice or only a trace", async ({ expect }) => {
      const mine = project('external');
      await mine.cases(4);
      const { id } = await mine.start({ task: { kind: 'external' } });
      const put = (item_id: string, result: object) => mine.call(api.putExperimentResult, { id, item_id }, result);
      await put('i0', { output: 'x' });
      expect(await put('i0', { output: '0', scores: [{ name: 'own', value: 0.5 }] })).toMatchObject({
        status: 'done',
        scores: [
          { name: 'own', value: 0.5 },
          { name: 'right', passed: true },
        ],
      });
      await put('i1', { error: 'crashed' });
      const trace = agentTrace('2');
      await put('i2', { trace_id: trace.id });
      await mine.send(trace.spans);
      expect(await mine.refusal(api.putExperimentResult, { id, item_id: 'i9' }, { output: '' })).toMatch(/^404 .*i9/);
      expect((await mine.experiment(id, ({ done }) => done === 2)).status_reason).toContain('submitted');
      await mine.call(api.finishExperiment, { id });
      expect(await mine.experiment(id)).toMatchObject({ status: 'done', total: 4, done: 2, failed: 2 });
      expect((await mine.all(api.listExperimentResults, { id })).map(({ output, error }) => output ?? error)).toEqual([
        '0',
        'crashed',
        '2',
        'no result was submitted',
      ]);
    });
  });
}
