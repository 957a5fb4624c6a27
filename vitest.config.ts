import { defineConfig } from 'vitest/config';

/** Suites that need more than Node: Kafka, PostgreSQL, the Collector, a browser, a registry or a mount. */
const SERVICES = ['{packages/*/test,test}/**/*.services.test.ts'];
/** Suites that run on both kinds of second store: on SQLite with the engine's, and on PostgreSQL with the services'. */
const STORES = ['test/**/*.stores.test.ts'];
/** Suites that start the embedded ClickHouse or the built program. */
const ENGINE = ['packages/engine/test/**/*.test.ts', 'test/**/*.test.ts'];
/** Engine suites that restart servers or go through many cases. `npm run test:slow` runs them. */
const SLOW_NAMES =
  'captures,capacity,deploy,dialect-cases,emitters,files,lifecycle,long-history,mcp,migrations,plain-programs,reprocess,rights,safety-confinement,safety-erasure,shard-faults,store,totals';
const SLOW = [`test/e2e/{${SLOW_NAMES}}.test.ts`, 'test/{formats,surface}/{formats,surface}.test.ts'];
const UNIT = ['packages/*/test/**/*.test.{ts,tsx}'];
const globalSetup = 'test/services/global-setup.ts';

export default defineConfig({
  test: {
    // Most files start real servers, so it is one file per core. `npm test` adds one, to fill the others' waits.
    maxWorkers: 2,
    // A worker loads each module once for all its files, so a file must undo what it stubs.
    isolate: false,
    // A line for each file in CI, whose log shows where the time went. What a test prints is shown if it fails.
    reporters: process.env.CI === 'true' ? 'default' : 'dot',
    silent: 'passed-only',
    testTimeout: 120_000,
    hookTimeout: 180_000,
    expect: { requireAssertions: true, poll: { timeout: 30_000, interval: 250 } },
    projects: [
      { extends: true, test: { name: 'unit', include: UNIT, exclude: [...ENGINE, ...SERVICES] } },
      { extends: true, test: { name: 'engine', include: ENGINE, exclude: [...SERVICES, ...SLOW], globalSetup } },
      { extends: true, test: { name: 'slow', include: SLOW, globalSetup } },
      {
        extends: true,
        test: { name: 'services', include: [...SERVICES, ...STORES], env: { TEST_STORE: 'postgres' }, globalSetup },
      },
    ],
  },
});
