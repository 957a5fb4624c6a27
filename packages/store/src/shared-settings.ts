import { type Database, EVERY_SHARD, LOOKUP_SETTINGS } from './database.ts';

/** Reads a setting that every process must agree on. */
export async function readSharedSetting<Value>(db: Database, name: string): Promise<Value | undefined> {
  const [row] = await db.rows<{ value: string }>(
    'SELECT value FROM spanhouse_admin.settings FINAL WHERE name = {name:String}',
    { name },
    { settings: { ...LOOKUP_SETTINGS, ...EVERY_SHARD } },
  );
  return row && (JSON.parse(row.value) as Value);
}

export async function writeSharedSetting(db: Database, name: string, value: unknown): Promise<void> {
  await db.command('INSERT INTO spanhouse_admin.settings (name, value) SELECT {name:String}, {value:String}', {
    name,
    value: JSON.stringify(value),
  });
}
