import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { SetupError } from '@spanhouse/model';
import { runUserSql } from '@spanhouse/store';
import { Command } from 'commander';
import { auditCommand } from '../audit.ts';
import { createLogger } from '../logger.ts';
import { databaseSettings, querySettings } from '../settings/core.ts';
import { addSettings, resolveSettings } from '../settings/resolve.ts';
import { withStorage } from '../storage.ts';

const { maxQuerySeconds, maxQueryMemory } = querySettings;
const shape = { ...databaseSettings, maxQuerySeconds, maxQueryMemory };

export function sqlCommand(): Command {
  const command = new Command('sql')
    .description('Run a read-only query in the spanhouse database')
    .argument('[query]', 'the query; read from standard input when absent')
    .option('--format <name>', "one of ClickHouse's formats (default: a table on a terminal, else TSVWithNames)");
  return addSettings(command, shape).action(async (argument: string | undefined, options: { format?: string }) => {
    const settings = resolveSettings(command, shape);
    const query = argument ?? (process.stdin.isTTY ? '' : await text(process.stdin));
    if (!query.trim()) throw new SetupError('Give a query, such as: spanhouse sql "SELECT count() FROM spans"');
    const format = options.format ?? (process.stdout.isTTY ? 'PrettyCompactNoEscapes' : 'TSVWithNames');
    if (!/^\w+$/.test(format))
      throw new SetupError('Invalid --format: expected a name such as JSONEachRow or CSVWithNames');
    const limits = { maxSeconds: settings.maxQuerySeconds, maxMemoryBytes: settings.maxQueryMemory, maxResultBytes: 0 };
    await withStorage(settings, createLogger('warn'), async ({ db, readOnlyDb }) => {
      await auditCommand(db, { action: 'sql', project: '', detail: query.slice(0, 16_384) });
      await pipeline(await runUserSql(readOnlyDb, query, format, limits), process.stdout, { end: false });
    });
  });
}
