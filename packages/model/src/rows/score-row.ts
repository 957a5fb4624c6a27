import { createHash } from 'node:crypto';
import { SCORE_DATA_TYPES, type Score } from '../score.ts';
import { FRAME_BYTES, TRACE_ID_LENGTH } from './layout.ts';
import type { RowWriter } from './row-writer.ts';

const digest = (parts: (string | null)[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, TRACE_ID_LENGTH);

/** There is one score per target, name and evaluator, so those make its id. */
export function scoreIdOf(score: Score): string {
  if (score.id) return score.id;
  return digest([score.traceId, score.spanId, score.traceId ? null : score.sessionId, score.name, score.evaluator]);
}

/** The id of a score whose sender tells it from others by a key of its own. */
export const scoreIdOfKey = (key: string): string => digest(['key', key]);

/** Of the rows with one score id, that with the highest `version`, a time in nanoseconds, is the score. */
export function writeScoreRow(out: RowWriter, project: string, score: Score, version: bigint, deleted = false): void {
  const start = out.advance(FRAME_BYTES.scores);
  out.ascii(score.traceId ?? digest([score.sessionId]));
  out.string(project);
  out.string(scoreIdOf(score));
  out.uint64(version);
  out.bool(deleted);
  out.nullableString(score.traceId);
  out.nullableString(score.spanId);
  out.nullableString(score.sessionId);
  out.string(score.name);
  out.uint8(SCORE_DATA_TYPES.indexOf(score.dataType));
  out.nullableFloat64(score.value);
  out.nullableString(score.label);
  out.string(score.source);
  out.nullableString(score.evaluator);
  out.nullableString(score.evaluatorVersion);
  out.nullableString(score.comment);
  out.nullableString(score.evidence);
  out.nullableString(score.metadata);
  out.uint64(score.createdAtUnixNano);
  out.endRow(start);
}
