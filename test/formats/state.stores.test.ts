import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { sqlitePathOf } from '../../packages/cli/src/paths.ts';
import { describeOnStore, IS_POSTGRES } from '../services/deployment.ts';
import { startPostgres } from '../services/postgres.ts';
import { migratedDir, runCli, startSpanhouse } from '../services/spanhouse.ts';
import { FORMATS_DIR } from './snapshot.ts';
import { STATE_CONFIG, stateSnapshot } from './state.ts';

const versions = readdirSync(FORMATS_DIR).filter((name) => existsSync(join(FORMATS_DIR, name, 'state.sqlite.gz')));

describeOnStore('the second store', () => {
  it.each(versions)('of version %s is migrated and read whole', async (version) => {
    const read = (file: string) => gunzipSync(readFileSync(join(FORMATS_DIR, version, file)));
    const dataDir = migratedDir();
    onTestFinished(() => rmSync(dataDir, { recursive: true, force: true, maxRetries: 5 }));
    writeFileSync(sqlitePathOf(dataDir), read('state.sqlite.gz'));
    const args: string[] = [];
    if (IS_POSTGRES) {
      const postgres = await startPostgres();
      onTestFinished(() => postgres.stop());
      args.push('--postgres-url', postgres.url);
      expect(await runCli(['copy-state', '--data-dir', dataDir, ...args])).toMatchObject({ code: 0 });
    }
    const server = await startSpanhouse({ dataDir, args, config: STATE_CONFIG });
    onTestFinished(async () => void (await server.stop()));
    expect(await stateSnapshot(server)).toMatchObject(JSON.parse(read('state.json.gz').toString()));
  });
});
