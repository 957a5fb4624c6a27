import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { Destination } from '@spanhouse/demo';
import {
  exportDatasetItems,
  FILE_FORMATS,
  type FileFormat,
  type FileOptions,
  importDatasetItems,
} from '@spanhouse/features/datasets/contract';
import { errorMessage, RequestError, SetupError } from '@spanhouse/model';
import type { Reply, Sent } from '@spanhouse/model/api';
import { checkWritable, writeOutput } from '@spanhouse/transfer';
import { callServer, sendToServer } from '../remote.ts';
import { onInterruption } from '../terminal/interruption.ts';
import { Progress } from '../terminal/progress.ts';

type ImportFlags = Destination & Omit<FileOptions, 'header_line'> & { headerLine?: string; replace?: boolean };
type ExportFlags = Destination & { output?: string; format?: FileFormat; datasetVersion?: string };

/** The server knows no flags, so its advice names none. */
const FLAG_HINTS: [RegExp, string][] = [
  [/name its encoding/, '--encoding'],
  [/name the header line/, '--header-line'],
  [/name the format/, '--format'],
  [/as a JSON column/, '--json'],
  [/left for the input/, '--input'],
];

function withFlag(message: string): string {
  const flag = FLAG_HINTS.find(([pattern]) => pattern.test(message))?.[1];
  return flag ? `${message} (${flag})` : message;
}

async function openInput(path: string): Promise<Readable> {
  if (path === '-') {
    if (process.stdin.isTTY) throw new SetupError('Name a file, or pipe one in.');
    return process.stdin;
  }
  const file = await open(path).catch((error: unknown) => {
    throw new SetupError(`Cannot read ${path}: ${errorMessage(error)}`);
  });
  const stream = file.createReadStream();
  return /\.gz$/i.test(path) ? stream.compose(createGunzip()) : stream;
}

function summaryOf(reply: Reply<typeof importDatasetItems>): string[] {
  const { name, version, item_count: count, added, updated, removed, unchanged, chosen } = reply;
  const columns = Object.entries(chosen)
    .filter(([, names]) => names?.length)
    .map(([part, names]) => `${part} from ${[names].flat().join(', ')}`);
  const state = `version ${version}, with ${count} ${count === 1 ? 'item' : 'items'}`;
  const outcome =
    added + updated + removed === 0
      ? `${name} already has these items, and stays at ${state}.`
      : `${name} is now at ${state}: ${added} added, ${updated} updated, ${removed} removed, ${unchanged} unchanged.`;
  return [`Took ${columns.join('; ')}.`, outcome];
}

export async function uploadDataset(
  to: Destination,
  name: string,
  path: string,
  query: Sent<typeof importDatasetItems, 'query'>,
): Promise<Reply<typeof importDatasetItems>> {
  const input = await openInput(path);
  let bytes = 0;
  let unread: SetupError | undefined;
  async function* file(): AsyncGenerator<Uint8Array> {
    try {
      for await (const chunk of input) {
        bytes += chunk.length;
        yield chunk;
      }
    } catch (error) {
      unread = new SetupError(`Cannot read ${path}: ${errorMessage(error)}`);
      throw error;
    }
  }
  const progress = new Progress(() => `Sent ${(bytes / 1e6).toFixed(1)} MB`);
  try {
    const reply = await callServer(to, importDatasetItems, { params: { name }, query, file: file() });
    for (const warning of reply.warnings) progress.say(`Note: ${withFlag(warning)}.`);
    return reply;
  } catch (error) {
    if (!(error instanceof RequestError)) throw unread ?? error;
    throw new SetupError(`Nothing was imported: ${withFlag(error.message).replace(/\p{Cc}/gu, ' ')}.`);
  } finally {
    progress.stop();
    input.destroy();
  }
}

export async function importDataset(name: string, path = '-', flags: ImportFlags): Promise<void> {
  const { endpoint: _, apiKey: __, project: ___, headerLine, ...options } = flags;
  const reply = await uploadDataset(flags, name, path, { ...options, header_line: headerLine });
  for (const line of summaryOf(reply)) console.log(line.replace(/\p{Cc}/gu, ' '));
}

export async function exportDataset(name: string, flags: ExportFlags): Promise<void> {
  const output = flags.output === '-' ? undefined : flags.output;
  if (output !== undefined) checkWritable(output);
  const ending = /\.(\w+)(?:\.gz)?$/i.exec(output?.replace(/\.gz$/i, '') ?? '')?.[1]?.toLowerCase();
  const format = flags.format ?? FILE_FORMATS.find((known) => known === ending);
  const query = { format, version: flags.datasetVersion };
  const response = await sendToServer(flags, exportDatasetItems, { params: { name }, query });
  const interruption = onInterruption();
  async function* chunks(): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of response.body ?? []) {
        interruption.throwIfAborted();
        yield Buffer.from(chunk);
      }
    } catch (error) {
      throw new SetupError(`The export stopped before its end: ${errorMessage(error)}`);
    }
  }
  await writeOutput(chunks(), output);
}
