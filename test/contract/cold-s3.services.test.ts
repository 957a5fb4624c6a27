import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { runSql } from '../services/engine.ts';
import { freeze } from '../services/freeze.ts';
import { S3_KEYS, startS3, WEED } from '../services/s3.ts';
import { engineOf } from '../services/safety.ts';
import { runCli } from '../services/spanhouse.ts';
import { describeNeeding } from '../services/toolchain.ts';
import { coldStorageContract } from './cold-contract.ts';

describeNeeding('SeaweedFS', WEED, 'cold storage on S3', () => {
  const { dataDir, address, server, restart, ids } = coldStorageContract(async () => {
    const s3 = await startS3();
    return {
      address: `http://127.0.0.1:${s3.port}/cold/spans`,
      env: S3_KEYS,
      contents: () => s3.objects(),
      // A server that hangs is worse than one that refuses.
      leave: () => freeze(s3.pid),
      comeBack: async () => process.kill(s3.pid, 'SIGCONT'),
      stop: s3.stop,
    };
  });

  it('keeps the keys out of files, the log and SQL', async () => {
    const secret = 'cold-test-secret';
    expect(() => execFileSync('grep', ['-rq', secret, dataDir])).toThrow(expect.objectContaining({ status: 1 }));
    expect(server().log() + server().stdout()).not.toContain(secret);
    const { reader } = await engineOf(server());
    expect(await runSql(reader, 'SHOW CREATE spanhouse.span_data')).not.toContain(secret);
    await expect(runSql(reader, 'SELECT * FROM system.disks')).rejects.toThrow('ACCESS_DENIED');
  });

  it('does not keep a place that it cannot write to', async () => {
    const other = join(dataDir, '..', 'other');
    const env = { ...S3_KEYS, AWS_SECRET_ACCESS_KEY: 'wrong' };
    const { stderr } = await runCli(['migrate', '--data-dir', other, '--cold-storage', address()], { env });
    expect(stderr).toMatch(/Cannot write to --cold-storage .*signature/);
    expect(existsSync(join(other, 'cold-storage.json'))).toBe(false);
  });

  it('refuses to start with a missing or a wrong key or without the bucket, and loses nothing', async () => {
    const before = await ids('spans ORDER BY 1');
    await server().stop();
    const run = (key: string) =>
      runCli(['sql', '--data-dir', dataDir, 'SELECT 1'], { env: { ...S3_KEYS, AWS_SECRET_ACCESS_KEY: key } });
    expect(await run('')).toMatchObject({ code: 1, stderr: expect.stringContaining('needs AWS_SECRET_ACCESS_KEY') });
    expect(await run('wrong')).toMatchObject({ code: 1, stderr: expect.stringContaining('away or refuses it') });
    const file = join(dataDir, 'cold-storage.json');
    const place = readFileSync(file, 'utf8');
    writeFileSync(file, place.replace('/cold/', '/gone/'));
    expect(await run(S3_KEYS.AWS_SECRET_ACCESS_KEY)).toMatchObject({ code: 1 });
    writeFileSync(file, place);
    await restart();
    expect(await ids('spans ORDER BY 1')).toEqual(before);
  });
});
