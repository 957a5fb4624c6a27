import type { Readable } from 'node:stream';
import { parseJsonExact, RequestError } from '@spanhouse/model';
import { runUserSql } from '@spanhouse/store';
import type { Call } from '../core/operation.ts';
import { perProcess, type Services } from '../core/services.ts';
import type { runSql, SqlResult } from './contract.ts';

/** Each may take --max-query-memory from the server that also takes the inserts. Others wait their turn. */
const MAX_RUNNING = 4;
const MAX_WAITING = 256;
const MAX_AUDITED_CHARACTERS = 16_384;

/** ClickHouse measures a result in its own memory, where a constant column takes no room. */
async function readResult(stream: Readable, maxBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (bytes > maxBytes) {
      throw new RequestError('query_too_costly', `the result is larger than ${maxBytes} bytes (--max-result-bytes)`);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

function parseResult(text: string): SqlResult {
  try {
    const { meta, data } = parseJsonExact(text || '{"meta":[],"data":[]}') as Record<string, unknown>;
    if (Array.isArray(meta) && Array.isArray(data)) return { data, columns: meta };
  } catch {}
  throw new RequestError('bad_request', 'the result is always JSON; remove the FORMAT clause');
}

class Turns {
  private readonly waiting: (() => void)[] = [];
  private running = 0;

  async take(work: () => Promise<SqlResult>): Promise<SqlResult> {
    if (this.waiting.length >= MAX_WAITING) {
      throw new RequestError('overloaded', 'too many queries are waiting; try again');
    }
    if (this.running < MAX_RUNNING) this.running++;
    else await new Promise<void>((proceed) => this.waiting.push(proceed));
    try {
      return await work();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }
}

const turnsOf = perProcess(() => new Turns());

export async function runQuery(
  { body, caller, auditEvent }: Call<typeof runSql>,
  services: Services,
): Promise<SqlResult> {
  const { readOnlyDb, queryLimits, audit } = services;
  const { signal } = caller;
  audit.record({ ...auditEvent('sql'), project: '', detail: body.query.slice(0, MAX_AUDITED_CHARACTERS) });
  await services.settle();
  return turnsOf(services).take(async () => {
    try {
      signal.throwIfAborted();
      const stream = await runUserSql(readOnlyDb, body.query, 'JSON', queryLimits, signal);
      return parseResult(await readResult(stream, queryLimits.maxResultBytes));
    } catch (error) {
      throw signal.aborted ? new RequestError('bad_request', 'the connection closed before the result') : error;
    }
  });
}
