// The second store by itself. Each `open` stands for one process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MIGRATIONS } from '@spanhouse/features';
import {
  type Change,
  ChangeFollower,
  cancelJob,
  countWorkers,
  enqueue,
  type Job,
  type JobKind,
  JobRunner,
  jobStatus,
  lock,
  type Migrations,
  PostgresPool,
  recordChange,
  SqlitePool,
  State,
} from '@spanhouse/state';
import { sql } from 'kysely';
import { Registry } from 'prom-client';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { LEASE_MS } from '../../packages/state/src/jobs/queue.ts';
import { describeOnStore, IS_POSTGRES } from '../services/deployment.ts';
import { silentLogger } from '../services/engine.ts';
import { tempDir } from '../services/folders.ts';
import { startPostgres, type TestPostgres } from '../services/postgres.ts';

const pathOf = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const NOTES = {
  name: 'notes',
  steps: ['CREATE TABLE notes (id text PRIMARY KEY, count bigint, share double precision)'],
};
const untilAborted = ({ signal }: Job) => once(signal, 'abort').then(() => undefined);

describeOnStore('the second store', () => {
  let postgres: TestPostgres | undefined;
  let folder: string;
  let place: string;
  let closers: (() => Promise<unknown>)[];

  beforeAll(async () => {
    if (IS_POSTGRES) postgres = await startPostgres();
  });
  afterAll(() => postgres?.stop());
  beforeEach(async () => {
    folder = tempDir();
    place = (await postgres?.newDatabase()) ?? join(folder, 'state.sqlite');
    closers = [];
  });
  afterEach(async () => {
    vi.useRealTimers();
    for (const close of closers.reverse()) await close();
    rmSync(folder, { recursive: true });
  });

  function open(migrations: readonly Migrations[] = [NOTES]) {
    const pool = postgres ? new PostgresPool(place) : new SqlitePool(place, pathOf('../../dist/state-worker.js'));
    const state = new State(pool, migrations);
    closers.push(() => state.close());
    return state;
  }
  const notes = (state: State) => state.db<any>().selectFrom('notes').selectAll().orderBy('id').execute();
  const note = (db, id: string, more = {}) =>
    db
      .insertInto('notes')
      .values({ id, ...more })
      .execute();
  const skip = (ms: number) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + ms, shouldAdvanceTime: true });

  /** A worker whose periodic tasks run only when the test calls them. */
  function worker(state: State, kind: JobKind) {
    const registry = new Registry();
    const runner = new JobRunner({ state, kinds: [kind], logger: silentLogger, registry, describeError: String });
    closers.push(() => runner.stop());
    const [poll, renew, announce] = runner.tasks.map((task) => () => task.run(new AbortController().signal));
    return { poll: poll!, renew: renew!, announce: announce!, stop: () => runner.stop(), registry };
  }

  describe('migrations', () => {
    test('of every feature apply once when processes start together', async () => {
      const states = [open(MIGRATIONS), open(MIGRATIONS), open(MIGRATIONS)];
      await Promise.all(states.map((state) => state.ready()));
      const rows = await states[0]!.db<any>().selectFrom('state_migrations').selectAll().execute();
      expect(rows).toEqual(
        expect.arrayContaining(MIGRATIONS.map(({ name, steps }) => ({ name, version: steps.length }))),
      );
    });

    test('keep the rows, change nothing when a step fails, and refuse an older release', async () => {
      await note(open().db(), 'kept');
      const next = { name: 'notes', steps: [...NOTES.steps, 'ALTER TABLE notes ADD COLUMN extra text'] };
      await expect(open([{ ...next, steps: [...next.steps, 'NONSENSE'] }]).ready()).rejects.toThrow('syntax');
      expect(await notes(open())).toEqual([{ id: 'kept', count: null, share: null }]);
      expect(await notes(open([next]))).toMatchObject([{ id: 'kept', extra: null }]);
      await expect(notes(open())).rejects.toThrow('a newer release has changed its tables (notes, version 2)');
    });
  });

  describe('queries', () => {
    test('give the same values in the same order on both stores, and refuse NUL', async () => {
      const state = open();
      const values = { count: Number.MAX_SAFE_INTEGER, share: 0.1 + 0.2 };
      for (const id of ['a', '😀', 'B', '007', "é'"]) await note(state.db(), id, values);
      expect(await notes(state)).toEqual(['007', 'B', 'a', "é'", '😀'].map((id) => ({ id, ...values })));
      await expect(note(state.db(), 'a\0b')).rejects.toMatchObject({ code: 'bad_request' });
    });

    test('of a transaction that fails leave nothing, and the fault is not taken for an outage', async () => {
      const state = open();
      const twice = state.transaction((tx) => note(tx, 'same').then(() => note(tx, 'same')));
      await expect(twice).rejects.toSatisfy((error: any) => /unique/i.test(error.message) && !error.code);
      expect(await notes(state)).toEqual([]);
    });

    test('under a lock take turns across processes', async () => {
      const states = [open(), open()];
      await note(states[0]!.db(), 'total', { count: 0 });
      const add = (state: State) =>
        state.transaction<any, void>(async (tx) => {
          await lock(tx, 'total');
          const { count } = await tx.selectFrom('notes').select('count').executeTakeFirstOrThrow();
          await tx
            .updateTable('notes')
            .set({ count: count + 1 })
            .execute();
        });
      await Promise.all(Array.from({ length: 40 }, (_, index) => add(states[index % 2]!)));
      expect(await notes(states[0]!)).toMatchObject([{ count: 40 }]);
    });

    test('say that the store is unavailable, and work again once it is back', async () => {
      const state = open();
      const refused = () =>
        expect(notes(state)).rejects.toSatisfy(
          (error: any) => error.code === 'unavailable' && !error.message.includes('pg-secret'),
        );
      if (postgres) {
        // Before the first use, and with connections in the pool.
        await postgres.whileDown(refused);
        await notes(state);
        await postgres.whileDown(refused);
      } else {
        writeFileSync(place, 'This is not a database. '.repeat(100));
        await refused();
        rmSync(place);
      }
      expect(await notes(state)).toEqual([]);
    });

    if (!IS_POSTGRES) {
      test('are synced, to a file that only its owner can read', async () => {
        expect((await sql`PRAGMA synchronous`.execute(open().db())).rows).toEqual([{ synchronous: 2 }]);
        expect([place, `${place}-wal`].map((file) => statSync(file).mode & 0o777)).toEqual([0o600, 0o600]);
      });
    }
  });

  describe('the change feed', () => {
    const change = (state: State, key: string) =>
      state.transaction((tx) => recordChange(tx, 'notes', { project: 'p', key }));

    test('misses no change of writers that run side by side', async () => {
      const seen = new Set<string>();
      const follower = new ChangeFollower(open(), 'notes', async (changes) => {
        if (changes !== 'all') for (const { key } of changes) seen.add(key);
      });
      await follower.sync();
      const writers = [open(), open()];
      await Promise.all(
        Array.from({ length: 60 }, async (_, index) => {
          await change(writers[index % 2]!, `key ${index}`);
          await follower.sync();
          expect(seen).toContain(`key ${index}`);
        }),
      );
    });

    test('reloads everything at first, after a failure and after a restore', async () => {
      const state = open();
      const apply = vi.fn(async (_: Change[] | 'all') => {});
      const follower = new ChangeFollower(state, 'notes', apply);
      await follower.sync();
      await follower.sync();
      await change(state, 'a');
      apply.mockRejectedValueOnce(new Error('no luck'));
      await expect(follower.sync()).rejects.toThrow('no luck');
      await follower.sync();
      await sql`DELETE FROM topics`.execute(state.db());
      await follower.sync();
      expect(apply.mock.calls.flat()).toEqual(['all', [{ project: 'p', key: 'a' }], 'all', 'all']);
    });
  });

  describe('a job', () => {
    const id = { kind: 'work', project: 'p', key: 'k' };
    const left = (state: State) => state.db<any>().selectFrom('jobs').selectAll().execute();

    test('runs once, whichever of two workers takes it', async () => {
      const [first, second] = [open(), open()];
      const keys = Array.from({ length: 100 }, (_, index) => `key ${index}`);
      for (const [index, key] of keys.entries())
        await enqueue(first.db(), { ...id, project: `p${index % 7}`, key, payload: key });
      const done: unknown[] = [];
      const kind = { kind: 'work', concurrency: 4, run: async ({ payload }: Job) => void done.push(payload) };
      await Promise.all([first, second].map((state) => worker(state, kind).poll()));
      await expect.poll(() => left(first)).toEqual([]);
      expect(done.sort()).toEqual(keys.sort());
    });

    test('that is asked for while it runs runs once more, with the new payload', async () => {
      const state = open();
      const seen: unknown[] = [];
      const run = async ({ payload }: Job) => {
        if (seen.push(payload) === 1) for (const next of [2, 3]) await enqueue(state.db(), { ...id, payload: next });
        return undefined;
      };
      worker(state, { kind: 'work', concurrency: 4, run });
      await state.transaction((tx) => enqueue(tx, { ...id, payload: 1 }));
      await expect.poll(() => left(state)).toEqual([]);
      expect(seen).toEqual([1, 3]);
    });

    test('that fails shows its error, and is tried again later', async () => {
      const state = open();
      const run = vi.fn(async (_: Job) => undefined).mockRejectedValueOnce(new Error('no\0luck'));
      const { poll, registry } = worker(state, { kind: 'work', concurrency: 1, run });
      await state.transaction((tx) => enqueue(tx, id));
      const failed = { attempts: 1, last_error: 'Error: no\uFFFDluck', is_running: false };
      await expect.poll(() => jobStatus(state.db(), id)).toMatchObject(failed);
      skip(1000);
      await poll();
      await expect.poll(() => left(state)).toEqual([]);
      expect(run.mock.calls.map(([job]) => job.attempts)).toEqual([0, 1]);
      expect(await registry.metrics()).toContain('spanhouse_job_runs_total{kind="work",outcome="failed"} 1');
    });

    test("does not wait behind another project's queue", async () => {
      const state = open();
      for (let key = 0; key < 20; key++) await enqueue(state.db(), { ...id, key: String(key) });
      const run = vi.fn(untilAborted);
      const { poll } = worker(state, { kind: 'work', concurrency: 4, run });
      await poll();
      await enqueue(state.db(), { ...id, project: 'small' });
      await poll();
      expect(run.mock.calls.map(([job]) => job.project)).toEqual(['p', 'p', 'small']);
    });

    test('stays with a worker that renews its lease, and is aborted when cancelled', async () => {
      const state = open();
      await enqueue(state.db(), id);
      const run = vi.fn(untilAborted);
      const [holder, other] = [
        worker(state, { kind: 'work', concurrency: 1, run }),
        worker(open(), { kind: 'work', concurrency: 1, run }),
      ];
      await holder.poll();
      for (let round = 0; round < 3; round++) {
        skip(LEASE_MS / 2);
        await holder.renew();
        await other.poll();
      }
      await cancelJob(state.db(), id);
      await holder.renew();
      expect(run.mock.calls.map(([job]) => job.signal.aborted)).toEqual([true]);
    });

    test('cannot be finished by a worker that has lost its lease', async () => {
      const state = open();
      await enqueue(state.db(), id);
      let finish!: (outcome: undefined) => void;
      const late = worker(state, {
        kind: 'work',
        concurrency: 1,
        run: () => new Promise((resolve) => (finish = resolve)),
      });
      await late.poll();
      skip(LEASE_MS + 1000);
      await worker(open(), { kind: 'work', concurrency: 1, run: untilAborted }).poll();
      finish(undefined);
      await expect.poll(() => late.registry.metrics()).toContain('outcome="done"} 1');
      await late.stop();
      expect(await jobStatus(state.db(), id)).toMatchObject({ is_running: true });
    });

    test('is handed back at once by a worker that stops', async () => {
      const state = open();
      await enqueue(state.db(), id);
      const { poll, announce, stop } = worker(state, { kind: 'work', concurrency: 1, run: untilAborted });
      await Promise.all([poll(), announce()]);
      expect(await countWorkers(state)).toBe(1);
      await stop();
      expect(await left(state)).toMatchObject([{ lease: null, attempts: 0 }]);
      expect(await countWorkers(state)).toBe(0);
    });

    test('of a killed worker goes to another when its lease ends', async () => {
      const state = open([]);
      await enqueue(state.db(), { ...id, kind: 'stuck' });
      const child = spawn(process.execPath, ['--import', 'tsx', pathOf('../services/stuck-worker.ts'), place]);
      onTestFinished(() => void child.kill('SIGKILL'));
      expect(String(await once(child.stdout, 'data'))).toBe('k\n');
      child.kill('SIGKILL');
      await once(child, 'close');
      const run = vi.fn(async () => undefined);
      const { poll } = worker(state, { kind: 'stuck', concurrency: 1, run });
      await poll();
      expect(run).not.toHaveBeenCalled();
      skip(LEASE_MS);
      await poll();
      await expect.poll(() => left(state)).toEqual([]);
      expect(run).toHaveBeenCalledOnce();
    });
  });
});
