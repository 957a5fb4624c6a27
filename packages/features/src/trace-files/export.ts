import { RequestError } from '@spanhouse/model';
import { planSlices, streamLogs, streamSpans } from '@spanhouse/store';
import { sql, strings, timeRangeOf } from '@spanhouse/store/query';
import { logLines, spanLines } from '@spanhouse/transfer';
import { writeAuditEntry } from '../core/audit-log.ts';
import type { Call } from '../core/operation.ts';
import { settledReaderOf } from '../core/reading.ts';
import { FileReply } from '../core/replies.ts';
import type { Services } from '../core/services.ts';
import type { exportTraces } from './contract.ts';

export async function exportFile(call: Call<typeof exportTraces>, services: Services): Promise<FileReply> {
  const { project, caller, query } = call;
  const { db } = services;
  const reader = await settledReaderOf(call, services);
  const chosen = sql`trace_id IN ${strings(query.trace_id)}`;
  const [found, { since = 0n, until = 0n } = {}] = await Promise.all([
    reader.rows<{ trace_id: string }>(sql`SELECT trace_id FROM ${reader.from('traces', chosen)}`),
    timeRangeOf(reader, chosen).then((range) => range ?? undefined),
  ]);
  const missing = query.trace_id.find((id) => !found.some(({ trace_id }) => trace_id === id));
  if (missing) throw new RequestError('not_found', `there is no trace ${missing}`);

  await writeAuditEntry(db, call.auditEvent('export'));
  const slices = await planSlices(db, { project, since, until, filters: query }, caller.signal);
  async function* lines(): AsyncGenerator<string> {
    for (const slice of slices) {
      yield* spanLines(streamSpans(db, slice, caller.signal));
      yield* logLines(streamLogs(db, slice, caller.signal));
    }
  }
  const name = found.length === 1 ? `trace-${query.trace_id[0]}` : `${found.length}-traces`;
  return new FileReply(`${name}.jsonl`, 'application/x-ndjson', lines());
}
