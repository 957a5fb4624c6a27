import { randomBytes } from 'node:crypto';
import { accessSync, constants, createWriteStream, existsSync, realpathSync, statSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { errorMessage, SetupError } from '@spanhouse/model';

export type Chunks = AsyncIterable<string | Buffer>;

/** What was written to a stream cannot be taken back, so it gets a last line that no reader will accept. */
const INCOMPLETE_MARK = '\n"spanhouse: this export is incomplete\n';
const BUFFERED_BYTES = 1 << 20;

/** A pipe or a device, which must be written to and not replaced. */
const isStream = (path: string): boolean => existsSync(path) && !statSync(path).isFile();

export function checkWritable(path: string): void {
  if (existsSync(path) && statSync(path).isDirectory())
    throw new SetupError(`--output ${path} is a folder. Name a file.`);
  try {
    accessSync(isStream(path) ? path : dirname(path), constants.W_OK);
  } catch (error) {
    throw new SetupError(`Cannot write --output ${path}: ${errorMessage(error)}`);
  }
}

async function toStream(chunks: Chunks, stream: Writable): Promise<void> {
  let failure: { error: unknown } | undefined;
  async function* marked(): Chunks {
    try {
      yield* chunks;
    } catch (error) {
      failure = { error };
      yield INCOMPLETE_MARK;
    }
  }
  await pipeline(marked(), stream, { end: stream !== process.stdout });
  if (failure) throw failure.error;
}

/** The file appears only when it is whole and on disk. Until then, an older one stays as it is. */
async function toFile(chunks: Chunks, path: string): Promise<void> {
  const target = existsSync(path) ? realpathSync(path) : path;
  const mode = existsSync(target) ? statSync(target).mode : undefined;
  const draft = join(dirname(target), `.${basename(target)}.${randomBytes(4).toString('hex')}.partial`);
  const file = await open(draft, 'wx', mode);
  try {
    const stream = file.createWriteStream({ flush: true, highWaterMark: BUFFERED_BYTES });
    await (/\.gz$/i.test(path) ? pipeline(chunks, createGzip(), stream) : pipeline(chunks, stream));
    await rename(draft, target);
  } finally {
    await rm(draft, { force: true });
  }
}

/** Without a path, it writes to standard output. */
export function writeOutput(chunks: Chunks, path: string | undefined): Promise<void> {
  if (path === undefined) return toStream(chunks, process.stdout);
  return isStream(path) ? toStream(chunks, createWriteStream(path)) : toFile(chunks, path);
}
