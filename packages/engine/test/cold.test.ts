import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { startTestEngine } from '../../../test/services/engine.ts';
import { tempDir } from '../../../test/services/spanhouse.ts';

const dataDir = tempDir();
afterAll(() => rmSync(dataDir, { recursive: true }));

it.each([
  ['ftp://127.0.0.1/bucket', 'takes a folder, s3://'],
  ['http://', 'takes a folder, s3://'],
  ['http://key:hunter2@127.0.0.1:1/bucket', 'takes no credentials'],
  ['http://127.0.0.1:1/bucket?secret=hunter2', 'takes no credentials'],
  ['/dev/null/cold', 'Cannot write to --cold-storage /dev/null/cold'],
])('refuses %s as cold storage', async (coldStorage, cause) => {
  const { message } = await startTestEngine({ dataDir, coldStorage }).catch((error) => error);
  expect(message).toContain(cause);
  expect(message).not.toContain('hunter2');
});

it('does not start without a place that it can no longer tell', async () => {
  writeFileSync(join(dataDir, 'cold-storage.json'), '{"address":');
  await expect(startTestEngine({ dataDir })).rejects.toThrow('cold-storage.json must be JSON');
});
