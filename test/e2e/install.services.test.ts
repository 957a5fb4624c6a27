import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { runCli, startSpanhouse } from '../services/spanhouse.ts';
import { describeNeeding, findOnPath } from '../services/toolchain.ts';
import { CHECKOUT, run } from '../services/user-shell.ts';

const INSTALL_TIMEOUT_MS = 900_000;

describeNeeding('git', findOnPath('git') && existsSync(join(CHECKOUT, '.git')), 'an installed Spanhouse', () => {
  let scratch: string;
  let repository: string;

  // Packing builds, so it happens in a copy: other tests are running the checkout's dist/.
  beforeAll(async () => {
    scratch = realpathSync(mkdtempSync(join(tmpdir(), 'spanhouse-install-')));
    repository = join(scratch, 'repository');
    const files = await run(CHECKOUT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
    for (const file of files.split('\0').filter((name) => name && existsSync(join(CHECKOUT, name)))) {
      cpSync(join(CHECKOUT, file), join(repository, file));
    }
    await run(repository, 'git', 'init', '--quiet');
    await run(repository, 'git', 'add', '.');
    const settings = ['user.name=Test', 'user.email=test@example.com', 'commit.gpgsign=false'];
    await run(repository, 'git', ...settings.flatMap((setting) => ['-c', setting]), 'commit', '--quiet', '-m', 'Copy');
  });
  afterAll(() => rmSync(scratch, { recursive: true, force: true }));

  async function tarball() {
    symlinkSync(join(CHECKOUT, 'node_modules'), join(repository, 'node_modules'));
    await run(repository, 'npm', 'pack', '--pack-destination', scratch);
    rmSync(join(repository, 'node_modules'));
    return join(scratch, readdirSync(scratch).find((name) => name.endsWith('.tgz'))!);
  }

  it.each([
    ['tarball', tarball],
    ['git', () => `git+${pathToFileURL(repository)}`],
  ])(
    'stores traces and serves its files (%s)',
    async (name, source) => {
      const project = join(scratch, name);
      mkdirSync(project);
      writeFileSync(join(project, 'package.json'), '{ "private": true }');
      await run(project, 'npm', 'install', await source());
      const bin = join(project, 'node_modules', '.bin', 'spanhouse');
      expect(realpathSync(bin)).toContain(project);
      expect(await run(project, bin, '--help')).toContain('serve');

      const server = await startSpanhouse({ bin });
      onTestFinished(async () => void (await server.stop()));
      expect(await runCli(['demo', '--endpoint', server.url, '--traces', '20'], { bin })).toMatchObject({ code: 0 });
      expect(await server.sql('SELECT count() AS traces, sum(cost_usd) > 0 AS priced FROM traces')).toEqual([
        { traces: 20, priced: 1 },
      ]);
      expect((await server.api('/openapi.json')).paths).toHaveProperty(['/api/v1/sql']);

      const page = await (await server.request('/')).text();
      const assets = [...page.matchAll(/(?:src|href)="\.?(\/[^"]+\.(?:js|css))"/g)].map(([, path]) => path);
      expect(assets).not.toEqual([]);
      for (const path of assets) {
        const response = await server.request(path);
        expect([response.status, response.headers.get('content-type')]).toEqual([
          200,
          expect.stringMatching(/javascript|css/),
        ]);
      }
    },
    INSTALL_TIMEOUT_MS,
  );
});
