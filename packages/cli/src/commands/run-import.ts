import { accessSync, constants, createReadStream, statSync } from 'node:fs';
import { addAbortSignal } from 'node:stream';
import { Policies, wantedRetention } from '@spanhouse/features/projects';
import { GroupedSink, Ingestor } from '@spanhouse/ingest';
import { errorMessage, type Logger, SetupError } from '@spanhouse/model';
import { type Database, Writer } from '@spanhouse/store';
import { Importer, readEntries } from '@spanhouse/transfer';
import { Registry } from 'prom-client';
import { createLogger } from '../logger.ts';
import { INGEST_WORKER, SETTLE_WORKER } from '../paths.ts';
import { ingestLimitsOf } from '../settings/core.ts';
import type { ImportSettings } from '../settings/transfer.ts';
import { withStorage } from '../storage.ts';
import { onInterruption } from '../terminal/interruption.ts';
import { Progress } from '../terminal/progress.ts';

const STANDARD_INPUT = '-';
const CHUNK_BYTES = 256 << 10;
/** The import ran to its end, but not everything went in. */
const EXIT_PARTIAL = 2;
const RETENTION_ADVICE =
  'To keep older data, import again with a longer --retention-days, or 0 for ever. That sets the retention of the whole database, so do not give serve a shorter one.';

/** Checks that a file can be read. A pipe's size is not known. */
function sizeOf(path: string): number {
  if (path === STANDARD_INPUT) return Number.NaN;
  try {
    accessSync(path, constants.R_OK);
  } catch (error) {
    throw new SetupError(`Cannot read ${path}: ${errorMessage(error)}`);
  }
  const stats = statSync(path);
  if (stats.isDirectory()) throw new SetupError(`${path} is a folder. Name the files in it, such as ${path}/*.jsonl.`);
  return stats.isFile() ? stats.size : Number.NaN;
}

async function startPipeline(
  db: Database,
  settings: ImportSettings,
  logger: Logger,
): Promise<{ ingestor: Ingestor; close: () => Promise<void> }> {
  const policies = new Policies(settings, db, logger);
  await policies.reload();
  const registry = new Registry();
  const writer = new Writer(db, logger, registry, SETTLE_WORKER);
  const sink = new GroupedSink(writer);
  const ingestor = new Ingestor({
    sink,
    limits: ingestLimitsOf(settings),
    policyOf: (project) => policies.of(project),
    workerScript: INGEST_WORKER,
    workers: settings.ingestWorkers,
    registry,
  });
  const close = async (): Promise<void> => {
    policies.stop();
    await Promise.all([ingestor.close(), sink.drain()]);
    await writer.close();
  };
  return { ingestor, close };
}

async function importInto(db: Database, paths: string[], settings: ImportSettings, logger: Logger): Promise<void> {
  const { project, maxRequestBytes } = settings;
  const totalBytes = paths.reduce((total, path) => total + sizeOf(path), 0);
  let readBytes = 0;
  const interrupted = onInterruption();
  async function* chunksOf(path: string): AsyncGenerator<Buffer> {
    const stream = path === STANDARD_INPUT ? process.stdin : createReadStream(path, { highWaterMark: CHUNK_BYTES });
    for await (const chunk of addAbortSignal(interrupted, stream)) {
      readBytes += chunk.length;
      yield chunk;
    }
  }

  const { ingestor, close } = await startPipeline(db, settings, logger);
  const importer = new Importer({
    ingestor,
    limits: ingestLimitsOf(settings),
    project,
    say: (text) => progress.say(text),
  });
  const { tally } = importer;
  const progress: Progress = new Progress(() => {
    const share = totalBytes > 0 ? ` (${Math.floor((100 * readBytes) / totalBytes)}%)` : '';
    return `Read ${(readBytes / 1e6).toFixed(1)} MB${share}, stored ${tally.stored}`;
  });
  try {
    for (const path of new Set(paths)) {
      const name = path === STANDARD_INPUT ? 'standard input' : path;
      const chunks = chunksOf(path);
      let isEmpty = true;
      for await (const entry of readEntries(chunks, maxRequestBytes)) {
        interrupted.throwIfAborted();
        isEmpty = false;
        await importer.add(name, entry);
      }
      if (isEmpty) progress.say(`${name} holds no requests.`);
      // Closes a file that could not be read to its end.
      await chunks.return(undefined);
    }
  } catch (error) {
    if (!interrupted.aborted) throw error;
    progress.say('Interrupted. Run the import again to finish it; nothing will count twice.');
  } finally {
    await importer.drain().finally(async () => {
      await close();
      progress.stop();
      console.log(`Imported ${tally.stored} into the project ${project}.`);
      for (const line of tally.shortfalls()) progress.say(line);
      if (tally.hasExpired) progress.say(RETENTION_ADVICE);
      if (!tally.isClean) process.exitCode ??= EXIT_PARTIAL;
      // A pipe that is still open would keep the process alive.
      if (paths.includes(STANDARD_INPUT)) process.stdin.destroy();
    });
  }
}

export async function importFiles(files: string[], settings: ImportSettings): Promise<void> {
  if (files.length === 0 && process.stdin.isTTY) {
    throw new SetupError('Name the files to import, or pipe one in: spanhouse import traces.jsonl');
  }
  // A mistyped name should not start a database.
  for (const path of files) sizeOf(path);
  const logger = createLogger('warn');
  const paths = files.length > 0 ? files : [STANDARD_INPUT];
  await withStorage(settings, logger, ({ db }) => importInto(db, paths, settings, logger), {
    create: true,
    retention: (stored) => wantedRetention(settings, stored),
  });
}
