import { rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { POSTGRES_BIN, startPostgres } from '../services/postgres.ts';
import { migratedDir, runCli, startSpanhouse } from '../services/spanhouse.ts';
import { describeNeeding } from '../services/toolchain.ts';

describeNeeding('PostgreSQL', POSTGRES_BIN, 'copy-state', () => {
  test('moves a deployment from SQLite to PostgreSQL, once, and only after it has stopped', async () => {
    const dataDir = migratedDir();
    const postgres = await startPostgres();
    let server = await startSpanhouse({ dataDir });
    onTestFinished(async () => {
      await server.stop();
      await postgres.stop();
      rmSync(dataDir, { recursive: true, force: true });
    });
    const copy = () => runCli(['copy-state', '--data-dir', dataDir, '--postgres-url', postgres.url]);
    const refusal = (text: string) => ({ code: 1, stderr: expect.stringContaining(text) });
    const everything = async () => [await server.api('/prompts'), await server.api('/prompts/long/history?limit=500')];

    expect((await runCli(['demo', '--endpoint', server.url, '--traces', '40'])).code).toBe(0);
    // More rows than one insert takes.
    for (let version = 1; version <= 210; version++)
      await server.api('/prompts', { name: 'long', content: `é\0😀 ${version}` });
    const before = await everything();
    expect(await copy()).toMatchObject(refusal('Stop it first'));

    await server.stop();
    expect(await postgres.whileDown(copy)).toMatchObject(refusal('PostgreSQL is unavailable'));
    expect(await copy()).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Copied \d+ rows/) });
    expect(await copy()).toMatchObject(refusal('Copy into an empty database'));

    server = await startSpanhouse({ dataDir, args: ['--postgres-url', postgres.url] });
    expect(await everything()).toEqual(before);
    expect(await server.api('/prompts', { name: 'long', content: 'next' })).toMatchObject({ version: 211 });
    expect(server.log()).toContain('this file is not used');
  });
});
