// A worker that takes a job of the kind `stuck`, prints its key and never finishes it. Its argument names the store.
import { JobRunner, PostgresPool, Scheduler, SqlitePool, State } from '@spanhouse/state';
import { Registry } from 'prom-client';

const place = process.argv[2]!;
const state = new State(place.startsWith('postgres:') ? new PostgresPool(place) : new SqlitePool(place), []);
const options = { logger: console, registry: new Registry(), describeError: String };
const run = ({ key }: { key: string }) => new Promise<undefined>(() => console.log(key));
const scheduler = new Scheduler(options);
for (const task of new JobRunner({ ...options, state, kinds: [{ kind: 'stuck', concurrency: 1, run }] }).tasks) {
  scheduler.add(task);
}
