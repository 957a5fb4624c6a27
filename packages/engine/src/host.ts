// The child process that runs ClickHouse. Arguments: its configuration file, its data path and any cold folder.
import { createWriteStream, existsSync, mkdirSync, rmdirSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { finished } from 'node:stream/promises';
import { errorMessage } from '@spanhouse/model';
import { loadNative, type Native } from './native.ts';

const MORE_THAN_A_PIPE_HOLDS = 2 ** 21;

/** An ordinary exit would wait for the engine's threads. Whatever was acknowledged is on disk already. */
function exitAtOnce(): void {
  process.kill(process.pid, 'SIGKILL');
}

/** A script that ClickHouse waits for. `end` resolves once its text has been read, or fits in the pipe. */
function scriptPipe(native: Native): { path: string; end(text: string): Promise<void> } {
  const { readFd, writeFd } = native.pipe();
  return { path: `/dev/fd/${readFd}`, end: (text) => finished(createWriteStream('', { fd: writeFd }).end(text)) };
}

async function run(configFile: string, path: string, coldFolder: string): Promise<string> {
  // ClickHouse would start without the parts there, and a merge across the gap would later have them deleted.
  if (coldFolder && !existsSync(coldFolder)) return `the cold storage ${coldFolder} is missing. Is it mounted?`;
  const native = await loadNative();
  const workingDirectory = join(path, 'start-up');
  mkdirSync(workingDirectory, { recursive: true });
  process.chdir(workingDirectory);

  // `clickhouse local` runs its scripts in turn and lives until the last one ends. Waiting for that one costs no
  // CPU, and is no query that a client could kill.
  const [startUp, listen, never] = [scriptPipe(native), scriptPipe(native), scriptPipe(native)];
  const scripts = ['--queries-file', startUp.path, listen.path, never.path];
  const ended = native.runClickHouse(['clickhouse', `--config-file=${configFile}`, `--path=${path}`, ...scripts]);

  await Promise.race([ended, startUp.end(' '.repeat(MORE_THAN_A_PIPE_HOLDS))]);
  // Here the SQL function `file()` reads any file for any user, whatever the grants. It begins by resolving the
  // working directory, so removing that disables it. Start-up still needed the directory.
  rmdirSync(workingDirectory);
  await listen.end('SYSTEM START LISTEN TCP; SYSTEM START LISTEN HTTP;');
  return ended;
}

process.once('disconnect', exitAtOnce);
if (!process.connected) exitAtOnce();
// A service manager may signal every process at once. The parent decides when to stop, once it has drained.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});

const [configFile = '', path = '', coldFolder = ''] = process.argv.slice(2);
const failure = await run(configFile, path, coldFolder).catch(errorMessage);
if (failure) writeSync(2, `${failure}\n`);
exitAtOnce();
