import { Redactor } from '@spanhouse/ingest';
import type { Json } from '@spanhouse/model';
import type { Kysely } from 'kysely';
import type { Services } from '../core/services.ts';
import { eraseCopiesLater } from './sweep.ts';
import type { CopyTables } from './tables.ts';

const ROWS_PER_STATEMENT = 1000;

/** What the project lets the second store keep of prompts and outputs. */
export interface CopyRules {
  storeContent: boolean;
  /** The value with the project's redaction applied. */
  scrub<Value extends Json>(value: Value): Value;
}

export async function copyRulesOf({ policies }: Services, project: string): Promise<CopyRules> {
  const { storeContent, redaction } = await policies.of(project);
  const redactor = new Redactor(redaction);
  return {
    storeContent,
    scrub: (value) =>
      typeof value === 'string' ? redactor.scrub(value) : JSON.parse(redactor.scrub(JSON.stringify(value))),
  };
}

/** Call it in the transaction that writes the copies. A feature's `copies` says how to remove each `kind`. */
export async function recordCopies<T>(
  tx: Kysely<T>,
  project: string,
  kind: string,
  made: readonly { traceId: string; key: string }[],
): Promise<void> {
  for (let at = 0; at < made.length; at += ROWS_PER_STATEMENT) {
    const rows = made
      .slice(at, at + ROWS_PER_STATEMENT)
      .map(({ traceId, key }) => ({ project, source_trace_id: traceId, kind, key }));
    await (tx as unknown as Kysely<CopyTables>)
      .insertInto('trace_copies')
      .values(rows)
      .onConflict((row) => row.doNothing())
      .execute();
  }
  // The trace may have been erased since it was read.
  if (made.length > 0) await eraseCopiesLater(tx, project, 60_000);
}

/** For when the copies themselves are deleted: forgets those whose key starts with `prefix`. */
export async function forgetCopies<T>(tx: Kysely<T>, project: string, kind: string, prefix: string): Promise<void> {
  await (tx as unknown as Kysely<CopyTables>)
    .deleteFrom('trace_copies')
    .where('project', '=', project)
    .where('kind', '=', kind)
    .where((eb) => eb(eb.fn('substr', ['key', eb.lit(1), eb.lit([...prefix].length)]), '=', prefix))
    .execute();
}

/** For copies that expire, and whose keys sort by age. */
export async function forgetCopiesBefore<T>(db: Kysely<T>, project: string, kind: string, key: string): Promise<void> {
  await (db as unknown as Kysely<CopyTables>)
    .deleteFrom('trace_copies')
    .where((eb) => eb.and({ project, kind }))
    .where('key', '<', key)
    .execute();
}
