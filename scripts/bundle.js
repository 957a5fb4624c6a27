// Bundles the workspaces into dist/, so that the installed package needs only its third-party dependencies.
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: {
    spanhouse: 'packages/cli/src/main.ts',
    'ingest-worker': 'packages/ingest/src/workers/main.ts',
    'settle-worker': 'packages/store/src/settle/thread.ts',
    'trace-view-worker': 'packages/features/src/traces/detail/thread.ts',
    'reprocess-worker': 'packages/cli/src/reprocess-worker.ts',
    'state-worker': 'packages/state/src/sqlite/thread.ts',
    'engine-host': 'packages/engine/src/host.ts',
  },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node26',
  // Kysely is a devDependency so that it is bundled: its 300 modules take a quarter of a second to load one by one.
  external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }),
  logLevel: 'warning',
});
cpSync('packages/ui/dist', 'dist/ui', { recursive: true });
