import { RequestError, SetupError } from '@spanhouse/model';
import { Command } from 'commander';
import { copyStateCommand } from './commands/copy-state.ts';
import { datasetsCommand } from './commands/datasets.ts';
import { deadLettersCommand } from './commands/dead-letters.ts';
import { demoCommand } from './commands/demo.ts';
import { evalCommand } from './commands/eval.ts';
import { exportCommand } from './commands/export.ts';
import { importCommand } from './commands/import.ts';
import { keysCommand } from './commands/keys.ts';
import { mcpCommand } from './commands/mcp.ts';
import { migrateCommand } from './commands/migrate.ts';
import { reprocessCommand } from './commands/reprocess.ts';
import { serveCommand } from './commands/serve.ts';
import { sqlCommand } from './commands/sql.ts';
import { VERSION } from './paths.ts';

const program = new Command('spanhouse')
  .description('An OTLP trace pipeline for LLM and agent applications')
  .version(VERSION);
const commands = [
  serveCommand,
  demoCommand,
  importCommand,
  exportCommand,
  datasetsCommand,
  evalCommand,
  reprocessCommand,
  sqlCommand,
  mcpCommand,
  migrateCommand,
  copyStateCommand,
  keysCommand,
  deadLettersCommand,
];
for (const command of commands) program.addCommand(command());

// A reader that has seen enough, such as `head`, is no failure, and a server outlives the pipe that it printed to.
const isClosedPipe = (error: unknown): boolean => (error as NodeJS.ErrnoException).code === 'EPIPE';
process.stdout.on('error', (error) => {
  if (!isClosedPipe(error)) throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  if (!isClosedPipe(error)) {
    console.error(error instanceof SetupError || error instanceof RequestError ? `spanhouse: ${error.message}` : error);
    process.exitCode = 1;
  }
}
