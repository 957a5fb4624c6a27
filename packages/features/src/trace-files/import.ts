import { setImmediate as yieldTurn } from 'node:timers/promises';
import { RequestError, SetupError } from '@spanhouse/model';
import { Importer, readEntries } from '@spanhouse/transfer';
import type { Call } from '../core/operation.ts';
import { perProcess, type Services } from '../core/services.ts';
import type { ImportReport, importTraces } from './contract.ts';

export const MAX_FILE_BYTES = 64 << 20;
/** A file may be held whole, so few are read at once, and one project cannot take every turn. */
const MAX_AT_ONCE = 4;
const MAX_PROBLEMS = 20;

const importingProjects = perProcess(() => new Set<string>());

async function load({ project, caller, body }: Call<typeof importTraces>, services: Services): Promise<ImportReport> {
  const { ingestor, ingestLimits: limits } = services;
  const problems: string[] = [];
  const say = (problem: string): unknown => problems.length < MAX_PROBLEMS && problems.push(problem);
  const importer = new Importer({ ingestor, limits, project, say });
  const chunks = (body ?? []) as AsyncIterable<Buffer>;
  let isEmpty = true;
  try {
    for await (const entry of readEntries(chunks, limits.maxRequestBytes, MAX_FILE_BYTES)) {
      if (caller.signal.aborted) throw new RequestError('unavailable', 'the import was cancelled; send the file again');
      isEmpty = false;
      await importer.add('The file', entry);
      // This thread also receives spans.
      await yieldTurn();
    }
  } finally {
    await importer.drain();
  }
  const { accepted } = importer.tally;
  if (isEmpty) throw new RequestError('bad_request', 'the file holds no traces');
  return { spans: accepted.traces, logs: accepted.logs, problems: [...problems, ...importer.tally.shortfalls()] };
}

export async function importFile(call: Call<typeof importTraces>, services: Services): Promise<ImportReport> {
  const running = importingProjects(services);
  if (running.has(call.project) || running.size >= MAX_AT_ONCE) {
    throw new RequestError(
      'overloaded',
      `a process imports one file of a project at a time, and ${MAX_AT_ONCE} in all; try again`,
    );
  }
  running.add(call.project);
  try {
    return await load(call, services);
  } catch (error) {
    throw error instanceof SetupError ? new RequestError('unavailable', error.message) : error;
  } finally {
    running.delete(call.project);
  }
}
