import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, test } from 'vitest';
import { stringify } from 'yaml';
import * as api from '../../services/contracts.ts';
import { runCli, tempDir } from '../../services/spanhouse.ts';
import { times } from '../watch/traffic.ts';
import type { Lab, Project } from './lab.ts';

export function gateTests({ project, deployment }: Lab): void {
  describe.concurrent('spanhouse eval', () => {
    const folder = tempDir();
    afterAll(() => rmSync(folder, { recursive: true }));

    function gate({ name }: Project, content: object, ...flags: string[]) {
      const file = join(folder, `${name}.yaml`);
      writeFileSync(file, stringify({ dataset: 'cases', evaluators: ['right'], ...content }));
      return runCli(['eval', file, '--endpoint', deployment.api().url, '--project', name, ...flags]);
    }

    test('takes a rate out of all items, and bounds the errors', async ({ expect }) => {
      const mine = project('gated');
      await mine.cases(100);
      const { task } = mine.model(({ text }) =>
        Number(text) < 10 ? { status: 400, error: '<b>\u001b[31m|crashed' } : Number(text) < 90 ? text : 'x',
      );
      const failed = await gate(mine, { task, thresholds: { right: 0.85 }, max_errors: '10%' });
      expect(failed.code, failed.stderr).toBe(1);
      expect(failed.stdout).toMatch(/FAIL +right +80 of 100, 10 errors/);
      expect(failed.stdout).toMatch(/pass +errors/);
      expect(failed.stdout).not.toContain('\u001b');

      const again = (content: object, format: string) =>
        gate(mine, content, '--experiment', 'gated', '--format', format);
      const junit = await again({ thresholds: { right: 0.8 } }, 'junit');
      expect(junit.code).toBe(1);
      expect(junit.stdout).toMatch(/tests="2" failures="1".*name="errors"><failure.*&#60;b&#62;/s);
      const markdown = await again({ thresholds: { right: 0.8 }, max_errors: 10 }, 'markdown');
      expect(markdown.code).toBe(0);
      expect(markdown.stdout).toMatch(/\| right \| 0.889 \| 80 of 100 \(80%\) \| 10 \|.*\\<b\\>/s);
      const json = await again({ thresholds: { right: { mean: 0.85 }, absent: 0 }, max_errors: 10 }, 'json');
      expect(JSON.parse(json.stdout).checks.map(({ passed }: any) => passed)).toEqual([false, false, true]);
    });

    test("fails on a regression, with the file's own items and evaluators", async ({ expect }) => {
      const mine = project('regressed');
      writeFileSync(join(folder, 'cases.csv'), `n,expected\n${times(20, (n) => `00${n},00${n}`).join('\n')}`);
      const file = { dataset: { name: 'own', file: 'cases.csv' }, evaluators: [{ name: 'same', kind: 'exact_match' }] };
      const good = { ...file, task: mine.model(({ text }) => text).task };
      const first = await gate(mine, { ...good, thresholds: { same: 1 } }, '--name', 'main');
      expect(first.code, first.stderr).toBe(0);
      expect((await gate(mine, good, '--baseline', 'main')).code).toBe(0);
      const bad = mine.model(({ text }) => (Number(text) < 8 ? 'x' : text));
      const worse = await gate(mine, { ...file, task: bad.task }, '--baseline', 'main');
      expect(worse.code).toBe(1);
      expect(worse.stdout).toMatch(/FAIL +same against the baseline +worse: -0.4 /);
      expect((await mine.call(api.getEvaluator, { name: 'same' })).version).toBe(1);
      expect((await mine.call(api.getDataset, { name: 'own' })).version).toBe(1);
    });

    test('names what is wrong before it spends anything, and fails at the cap', async ({ expect }) => {
      const mine = project('mistyped');
      await mine.cases(50);
      const { task, requests } = mine.model(({ text }) => text);
      const faults: [object, string[], RegExp][] = [
        [{ task, threshold: 1 }, [], /threshold/],
        [{ task, thresholds: { right: 90 } }, [], /thresholds.right.*0 to 1/],
        [{ task, thresholds: { rigth: 0.9 } }, [], /"rigth" is not among/],
        [{ task }, ['--baseline', 'main'], /No finished experiment .*"main"/],
      ];
      for (const [content, flags, message] of faults) {
        expect(await gate(mine, content, ...flags)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
      }
      expect(requests).toEqual([]);
      const capped = await gate(mine, { task, concurrency: 1, max_cost_usd: 0.0001 });
      expect(capped).toMatchObject({ code: 1, stdout: expect.stringMatching(/FAIL +experiment +it is paused.*cap/) });
    });
  });
}
