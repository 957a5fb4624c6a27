// The pages of the loop and of watching production, on the demo's data, with a mock provider and a mock webhook.
import { afterAll, beforeAll } from 'vitest';
import { CHROMIUM } from '../../services/browser.ts';
import { startHooks } from '../../services/hooks.ts';
import { startProvider } from '../../services/providers/index.ts';
import { runCli } from '../../services/spanhouse.ts';
import { describeNeeding } from '../../services/toolchain.ts';
import { evaluationTests } from './features/evaluation.ts';
import { listTests } from './features/lists.ts';
import { promptTests } from './features/prompts.ts';
import type { Stage } from './features/stage.ts';
import { watchTests } from './features/watch.ts';
import { useServerAndBrowser } from './setup.ts';

describeNeeding('Chromium', CHROMIUM, 'the features in the web UI', () => {
  const stage = {} as Stage;
  beforeAll(async () => {
    [stage.provider, stage.hooks] = await Promise.all([startProvider(), startHooks({ oncall: 'json', gone: 'json' })]);
  });
  stage.ui = useServerAndBrowser(() => ({
    env: { ...stage.hooks.options.env, MOCK_KEY: 'sk-mock' },
    config: {
      ...stage.hooks.options.config,
      connections: {
        mock: { kind: 'openai', base_url: stage.provider.url, api_key_env: 'MOCK_KEY', projects: ['default'] },
      },
    },
  }));
  beforeAll(async () => {
    const { code, stdout, stderr } = await runCli(['demo', '--endpoint', stage.ui.server.url, '--traces', '120']);
    if (code !== 0 || stdout.includes('Could not')) throw new Error(stdout + stderr);
  });
  afterAll(async () => {
    stage.hooks.close();
    await stage.provider.stop();
  });
  for (const tests of [promptTests, evaluationTests, watchTests, listTests]) tests(stage);
});
