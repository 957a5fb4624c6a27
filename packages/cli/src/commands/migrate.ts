import { wantedRetention } from '@spanhouse/features/projects';
import { DEFAULT_RETENTION, describeRetention, schemaStatements } from '@spanhouse/store';
import { Command } from 'commander';
import { createLogger } from '../logger.ts';
import { SQL_DIR } from '../paths.ts';
import { coldSettings } from '../settings/cold.ts';
import { databaseSettings, retentionSettings } from '../settings/core.ts';
import { addSettings, resolveSettings } from '../settings/resolve.ts';
import { topologyOf, withStorage } from '../storage.ts';

const shape = { ...retentionSettings, ...coldSettings, ...databaseSettings };

export function migrateCommand(): Command {
  const command = new Command('migrate')
    .description('Create or update the tables and views; serve does this too')
    .option('--print', 'show the DDL for an empty server, without cold storage, instead of running it');
  return addSettings(command, shape).action(async ({ print }: { print?: boolean }) => {
    const settings = resolveSettings(command, shape);
    if (print) {
      const retention = wantedRetention(settings, DEFAULT_RETENTION);
      const statements = schemaStatements({ sqlDir: SQL_DIR, topology: topologyOf(settings), retention });
      console.log(statements.map((statement) => `${statement};`).join('\n\n'));
      return;
    }
    const inForce = await withStorage(settings, createLogger('info'), async (_, retention) => retention, {
      create: true,
      retention: (stored) => wantedRetention(settings, stored),
    });
    console.log(`The schema is up to date. ${describeRetention(inForce)}.`);
  });
}
