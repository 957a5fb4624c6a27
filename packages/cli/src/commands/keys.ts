import { type ApiKey, keyIdOf, listKeys, newKey, revokeKey, storeKey } from '@spanhouse/features/access';
import { DEFAULT_PROJECT, PROJECT_NAME, PROJECT_NAME_RULE, SCOPES, type Scope, SetupError } from '@spanhouse/model';
import type { Database } from '@spanhouse/store';
import { Command, Option } from 'commander';
import { auditCommand } from '../audit.ts';
import { createLogger } from '../logger.ts';
import { databaseSettings } from '../settings/core.ts';
import { addSettings, resolveSettings } from '../settings/resolve.ts';
import { type CommandUse, withStorage } from '../storage.ts';

const withDatabase = (command: Command, work: (db: Database) => Promise<void>, use?: CommandUse): Promise<void> =>
  withStorage(resolveSettings(command, databaseSettings), createLogger('warn'), ({ db }) => work(db), use);

function grantOf(options: {
  project?: string;
  scope: Scope;
  name: string;
}): Pick<ApiKey, 'project' | 'scope' | 'name'> {
  const { project, scope, name } = options;
  if (name.length > 100 || /\p{C}/u.test(name))
    throw new SetupError('Invalid --name: expected up to 100 printable characters');
  if (scope === 'operator') {
    if (project !== undefined) throw new SetupError('An operator key sees every project, so it takes no --project.');
    return { project: null, scope, name };
  }
  if (project !== undefined && !PROJECT_NAME.test(project))
    throw new SetupError(`Invalid --project: expected ${PROJECT_NAME_RULE}`);
  return { project: project ?? DEFAULT_PROJECT, scope, name };
}

function createCommand(): Command {
  const command = new Command('create')
    .description('Make a key and print it. Only its hash is stored, so it cannot be shown again')
    .option('--project <name>', `its project (default: ${DEFAULT_PROJECT}); an operator key has none`)
    .addOption(new Option('--scope <scope>', 'what it may do').choices(SCOPES).makeOptionMandatory())
    .option('--name <text>', 'a note on who has it', '');
  return command.action((options) => {
    const grant = grantOf(options);
    const create = async (db: Database): Promise<void> => {
      const key = newKey();
      const detail = `${grant.scope} key ${keyIdOf(key)}`;
      await auditCommand(db, { action: 'key_create', project: grant.project ?? '', detail });
      await storeKey(db, key, grant);
      console.error(`Made the ${detail}. It is shown only this once.`);
      console.log(key);
    };
    return withDatabase(command, create, { create: true });
  });
}

function table(rows: string[][]): string {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const widths = rows[0]?.map((_, column) => widthOf(column)) ?? [];
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

function listCommand(): Command {
  const command = new Command('list')
    .description('List the keys, without their secrets')
    .option('--project <name>', "only this project's")
    .option('--json', 'one JSON object per line');
  return command.action(({ project, json }: { project?: string; json?: boolean }) =>
    withDatabase(command, async (db) => {
      const keys = (await listKeys(db))
        .filter((key) => project === undefined || key.project === project)
        .map(({ id, project, scope, createdAt, revokedAt, name }) => ({
          id,
          project,
          scope,
          created_at: createdAt,
          revoked_at: revokedAt,
          name,
        }));
      const header = ['ID', 'PROJECT', 'SCOPE', 'CREATED', 'REVOKED', 'NAME'];
      if (json) for (const key of keys) console.log(JSON.stringify(key));
      else console.log(table([header, ...keys.map((key) => Object.values(key).map((value) => value ?? '-'))]));
    }),
  );
}

function revokeCommand(): Command {
  const command = new Command('revoke')
    .description('Stop a key from working, within 5 seconds in every process')
    .argument('<id>', 'its id from "keys list", or the key itself');
  return command.action((given: string) =>
    withDatabase(command, async (db) => {
      const key = (await listKeys(db)).find(({ id }) => id === given || id === keyIdOf(given));
      if (!key) throw new SetupError('There is no such key. "spanhouse keys list" shows the ids.');
      const detail = `${key.scope} key ${key.id}`;
      if (!key.revokedAt) {
        await auditCommand(db, { action: 'key_revoke', project: key.project ?? '', detail });
        await revokeKey(db, key);
      }
      console.log(`The ${detail} is revoked.`);
    }),
  );
}

export function keysCommand(): Command {
  const keys = new Command('keys').description('Create, list and revoke API keys');
  for (const make of [createCommand, listCommand, revokeCommand])
    keys.addCommand(addSettings(make(), databaseSettings));
  return keys;
}
