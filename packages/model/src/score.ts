export const SCORE_DATA_TYPES = ['numeric', 'boolean', 'categorical'] as const;
export type ScoreDataType = (typeof SCORE_DATA_TYPES)[number];

/** A score to be stored. Its target is a span, a trace or a session; there is one per target, name and evaluator. */
export interface Score {
  /** In place of the id that follows from the target, the name and the evaluator. */
  id?: string;
  traceId: string | null;
  spanId: string | null;
  sessionId: string | null;
  name: string;
  dataType: ScoreDataType;
  /** 1 or 0 for a boolean; null for a category without a number. */
  value: number | null;
  label: string | null;
  /** How it arrived, such as `api` or `otel`. */
  source: string;
  evaluator: string | null;
  evaluatorVersion: string | null;
  comment: string | null;
  evidence: string | null;
  /** A JSON object, as text. */
  metadata: string | null;
  createdAtUnixNano: bigint;
}
