import type { RowBatch, Score } from '@spanhouse/model';
import { RowWriter, writeScoreRow } from '@spanhouse/model/rows';
import { TimeWindow } from './convert/time-window.ts';
import type { IngestLimits, ProjectPolicy } from './policy.ts';
import { withoutScoreText } from './redaction/content.ts';
import { type RedactionCounts, Redactor } from './redaction/redactor.ts';
import type { RejectionReason } from './rejections.ts';
import { isSampled } from './sampling.ts';

/** The score as it was stored, or why it was not. One whose trace is sampled out counts as stored. */
export type ScoreOutcome = { score: Score } | { reason: RejectionReason; message: string };

export interface ScoreRows {
  outcomes: ScoreOutcome[];
  batch: RowBatch;
  /** From where a row starts in the batch to its place in `outcomes`. */
  places: Map<number, number>;
  sampledOut: number;
  redactions: RedactionCounts;
}

const TEXT_FIELDS = [
  'sessionId',
  'name',
  'label',
  'source',
  'evaluator',
  'evaluatorVersion',
  'comment',
  'evidence',
  'metadata',
] as const;

let lastVersion = 0n;

/** The time, and always later than the last, so that of two scores in one list the second wins. */
function nextVersion({ source, createdAtUnixNano }: Score): bigint {
  const now = BigInt(Date.now()) * 1_000_000n;
  lastVersion = now > lastVersion ? now : lastVersion + 1n;
  // A score from telemetry has its sender's time as its version, and a change to it must outrank that.
  return source === 'otel' && createdAtUnixNano >= lastVersion ? createdAtUnixNano + 1n : lastVersion;
}

/** An update or a deletion of the stored score that has this version. */
export interface ScoreChange {
  deleted: boolean;
  version: bigint;
}

const NS_PER_MS = 1_000_000n;

/**
 * An update only just outranks what it was made from, by a nanosecond for each millisecond since. So of two updates
 * the later wins, and a deletion outranks both, whichever is stored first.
 */
function versionAfter({ deleted, version }: ScoreChange, score: Score): bigint {
  const now = nextVersion(score);
  if (deleted) return now > version + NS_PER_MS ? now : version + NS_PER_MS;
  return version + 1n + (now > version ? (now - version) / NS_PER_MS : 0n);
}

function redacted(sent: Score, redactor: Redactor, storeContent: boolean): Score {
  const score = storeContent ? { ...sent } : withoutScoreText(sent, redactor);
  for (const field of TEXT_FIELDS) {
    const text = score[field];
    if (text === null) continue;
    const bytes = Buffer.from(text);
    if (redactor.mayMatch(bytes, 0, bytes.length)) score[field] = redactor.scrub(text);
  }
  return score;
}

/** Applies a project's policy to scores that did not come inside telemetry. */
export function toScoreRows(
  scores: readonly Score[],
  policy: ProjectPolicy,
  limits: IngestLimits,
  change?: ScoreChange,
): ScoreRows {
  const deleted = change?.deleted ?? false;
  const redactor = new Redactor(policy.redaction);
  const window = new TimeWindow(Date.now(), policy.retentionDays, limits.maxFutureHours);
  const out = new RowWriter();
  const places = new Map<number, number>();
  let sampledOut = 0;
  const outcomes = scores.map((sent, index): ScoreOutcome => {
    // A deletion names a stored score, which today's policy might refuse or give another id.
    const fault = deleted ? null : window.faultOf(sent.createdAtUnixNano);
    if (fault) return { reason: fault[0], message: fault[1] };
    const score = deleted
      ? { ...sent, comment: null, evidence: null, metadata: null }
      : redacted(sent, redactor, policy.storeContent);
    if (!deleted && score.traceId && !isSampled(score.traceId, policy.sampleRate)) sampledOut++;
    else {
      places.set(out.pos, index);
      writeScoreRow(out, policy.project, score, change ? versionAfter(change, score) : nextVersion(score), deleted);
    }
    return { score };
  });
  const batch: RowBatch = { kind: 'scores', rows: out.written(), count: places.size };
  return { outcomes, batch, places, sampledOut, redactions: redactor.finish() };
}
