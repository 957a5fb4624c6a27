import { execFile } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { startProvider } from '../services/providers/index.ts';
import { BIN, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { describeNeeding, findOnPath } from '../services/toolchain.ts';

const QUEUES = { parcel: 'Shipping', charged: 'Billing', 'hurt: The stove': 'Safety' };

describeNeeding('curl', findOnPath('curl'), 'docs/improve.md', () => {
  it('leads from a bad trace to a guarded rollout', async () => {
    const provider = await startProvider(
      ({ text }) => Object.entries(QUEUES).find(([cue]) => text.includes(cue))?.[1] ?? 'Product',
    );
    const server = await startSpanhouse({
      config: { connections: { mock: { kind: 'openai-compatible', base_url: provider.url } } },
    });
    const cwd = tempDir();
    onTestFinished(async () => {
      await Promise.all([server.stop(), provider.stop()]);
      rmSync(cwd, { recursive: true });
    });
    const blocks = [...readFileSync('docs/improve.md', 'utf8').matchAll(/^```sh\n(.*?)^```/gms)].map(
      ([, code]) => code,
    );
    const script = ['set -e', 'npx() { shift; node "$BIN" "$@"; }', ...blocks].join('\n');
    const env = { PATH: process.env.PATH, BIN, SPANHOUSE_ENDPOINT: server.url };
    const { stdout } = await promisify(execFile)('bash', ['-c', script], { cwd, env });

    expect(stdout).toMatch(/3 of 4, 0 errors.*It fails, as it should.*4 of 4, 0 errors.*inconclusive.*Passed\./s);
    expect((await server.api('/guards')).data).toMatchObject([{ name: 'triage', weight: 5 }]);
  });
});
