// Keeps what every process holds in memory in step with the store.
//
// Invariants:
// - A topic's counter is raised inside the transaction that makes the change, and its row stays locked until that
//   commits. So revisions commit in order, and a reader that has seen one has seen all before it.
// - A follower moves on only after it has applied what it read. After a failure it reloads everything, because the
//   store may have come back from a backup.
import type { Kysely } from 'kysely';
import type { State } from './state.ts';
import { own, type StateTables } from './tables.ts';

export interface Change {
  project: string;
  key: string;
}

/** Makes other transactions that name `topic` wait for this one. Returns the topic's next revision. */
export async function lock<T>(tx: Kysely<T>, topic: string): Promise<number> {
  const { revision } = await own(tx)
    .insertInto('topics')
    .values({ topic, revision: 1 })
    .onConflict((row) => row.column('topic').doUpdateSet((eb) => ({ revision: eb('topics.revision', '+', 1) })))
    .returning('revision')
    .executeTakeFirstOrThrow();
  return revision;
}

/** Call it first in a transaction: it also takes the topic's `lock`. */
export async function recordChange<T>(tx: Kysely<T>, topic: string, { project, key }: Change): Promise<void> {
  const revision = await lock(tx, topic);
  await own(tx)
    .insertInto('changes')
    .values({ topic, project, key, revision })
    .onConflict((row) => row.columns(['topic', 'project', 'key']).doUpdateSet({ revision }))
    .execute();
}

/** Past this many changes, reading everything is cheaper than reading each. */
const MAX_CHANGES = 200;

export class ChangeFollower {
  private revision: number | undefined;
  private running: Promise<void> | undefined;
  private next: Promise<void> | undefined;

  constructor(
    private readonly state: State,
    private readonly topic: string,
    private readonly apply: (changes: Change[] | 'all') => Promise<void>,
  ) {}

  /** Applies all that was committed before the call. Callers share a read, so a crowd costs two at most. */
  sync(): Promise<void> {
    if (!this.running) {
      this.running = this.read().finally(() => (this.running = undefined));
      return this.running;
    }
    this.next ??= this.running
      .catch(() => {})
      .then(() => {
        this.next = undefined;
        return this.sync();
      });
    return this.next;
  }

  private async read(): Promise<void> {
    const { topic, revision: seen } = this;
    const db = this.state.db<StateTables>();
    this.revision = undefined;
    const row = await db.selectFrom('topics').select('revision').where('topic', '=', topic).executeTakeFirst();
    const revision = row?.revision ?? 0;
    if (seen === undefined || revision < seen || revision > seen + MAX_CHANGES) await this.apply('all');
    else if (revision > seen) {
      const changes = db.selectFrom('changes').select(['project', 'key']).where('topic', '=', topic);
      await this.apply(await changes.where('revision', '>', seen).execute());
    }
    this.revision = revision;
  }
}
