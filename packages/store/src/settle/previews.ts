import { Grade, type Preview, previewOf } from '@spanhouse/genai';
import { SPAN_TYPES, type SpanFacts } from '@spanhouse/model';
import {
  FactOffset,
  FRAME_BYTES,
  type RowReader,
  SPAN_ID_LENGTH,
  SpanFrame,
  stringEnd,
  textStart,
} from '@spanhouse/model/rows';

export type Side = 'input' | 'output';
export type Previews = Record<Side, string | null>;

/** What decides whether a span supplies a trace's preview. */
export type PreviewSource = Pick<SpanFacts, 'spanId' | 'startNs' | 'endNs' | 'type'> & { isRoot: boolean };

const rank = ({ isRoot, type }: PreviewSource): number =>
  isRoot ? 0 : type === 'generation' || type === 'agent' || type === 'chain' ? 1 : 2;

/** A preview has two sources: the span that speaks for the trace, and a model call in case that one has no words. */
export const PREVIEW_ROLES = ['lead', 'call'] as const;
export type PreviewRole = (typeof PREVIEW_ROLES)[number];

export function choosePreview(lead: Preview | null, readCall: () => Preview | null): string | null {
  const call = lead?.grade === Grade.speech ? null : readCall();
  const isBetter = call !== null && call.grade !== Grade.raw && call.grade >= (lead?.grade ?? Grade.raw);
  return (isBetter ? call : lead)?.text ?? null;
}

/** The root leads. Failing that, and among calls, the first thing asked and the last thing answered do. */
export function isBetterSource(
  side: Side,
  role: PreviewRole,
  source: PreviewSource,
  best: PreviewSource | null,
): boolean {
  if (role === 'call' && source.type !== 'generation') return false;
  if (!best) return true;
  if (rank(source) !== rank(best)) return rank(source) < rank(best);
  if (side === 'input' && source.startNs !== best.startNs) return source.startNs < best.startNs;
  if (side === 'output' && source.endNs !== best.endNs) return source.endNs > best.endNs;
  return source.spanId < best.spanId;
}

/** A source that is a row in a batch. Its id is decoded only to break a tie, or to be kept. */
export class RowSource implements PreviewSource {
  readonly startNs: bigint;
  readonly endNs: bigint;
  readonly type: SpanFacts['type'];
  private input: Preview | null = null;
  private output: Preview | null = null;

  constructor(
    readonly rows: RowReader,
    readonly row: number,
    readonly isRoot: boolean,
  ) {
    const facts = row + FRAME_BYTES.spans;
    this.startNs = rows.view.getBigUint64(facts + FactOffset.startTime, true);
    this.endNs = this.startNs + rows.view.getBigUint64(facts + FactOffset.duration, true);
    this.type = SPAN_TYPES[rows.view.getUint8(facts + FactOffset.type)] ?? 'span';
  }

  get spanId(): string {
    const at = this.row + FRAME_BYTES.spans + FactOffset.spanId;
    return this.rows.bytes.toString('latin1', at, at + SPAN_ID_LENGTH);
  }

  /** It is made once, although the row may be the source in both roles. */
  previewOf(side: Side): Preview {
    const { bytes } = this.rows;
    const at = this.row + this.offsetOf(side);
    this[side] ??= previewOf(bytes.subarray(textStart(bytes, at), stringEnd(bytes, at)), side);
    return this[side];
  }

  /** Where the side's String starts in the row, or 0. */
  offsetOf(side: Side): number {
    return this.rows.view.getUint32(this.row + (side === 'input' ? SpanFrame.input : SpanFrame.output), true);
  }
}

const MAX_KEPT_BYTES = 2048;
const MADE_BYTES = 800;

/** The best source so far. Most are soon outdone, so the text is made only when asked for. */
class SourceDraft {
  private source: PreviewSource | null = null;
  /** The source's bytes as latin1, until the text is made. */
  private content: string | null = null;
  private made: Preview | null = null;

  constructor(
    private readonly side: Side,
    private readonly role: PreviewRole,
  ) {}

  /** It is the root's, and has words. */
  get isFinal(): boolean {
    return this.source?.isRoot === true && this.made?.grade === Grade.speech;
  }

  get preview(): Preview | null {
    if (this.content !== null) this.made = previewOf(Buffer.from(this.content, 'latin1'), this.side);
    this.content = null;
    return this.made;
  }

  get bytes(): number {
    // The text may be a slice of a longer one.
    return (this.content?.length ?? 0) + (this.made === null ? 0 : MADE_BYTES);
  }

  clear(): void {
    this.content = this.made = null;
  }

  /** Takes the best of some rows, if it beats the source so far. It keeps no hold on their batch. */
  offer(candidates: readonly RowSource[]): void {
    const { side, role } = this;
    let best: RowSource | null = null;
    for (const candidate of candidates) {
      if (candidate.offsetOf(side) > 0 && isBetterSource(side, role, candidate, best ?? this.source)) best = candidate;
    }
    if (!best) return;
    const { spanId, startNs, endNs, type, isRoot, rows, row } = best;
    this.source = { spanId, startNs, endNs, type, isRoot };
    const start = textStart(rows.bytes, row + best.offsetOf(side));
    const end = stringEnd(rows.bytes, row + best.offsetOf(side));
    const isKept = !isRoot && end - start <= MAX_KEPT_BYTES;
    this.content = isKept ? rows.bytes.toString('latin1', start, Math.min(end, rows.bytes.length)) : null;
    if (!isKept) this.made = best.previewOf(side);
  }
}

/** One side's preview, as a trace's rows go by. */
export class PreviewDraft {
  private readonly lead: SourceDraft;
  private readonly call: SourceDraft;

  constructor(side: Side) {
    this.lead = new SourceDraft(side, 'lead');
    this.call = new SourceDraft(side, 'call');
  }

  get text(): string | null {
    return choosePreview(this.lead.preview, () => this.call.preview);
  }

  get bytes(): number {
    return this.lead.bytes + this.call.bytes;
  }

  clear(): void {
    this.lead.clear();
    this.call.clear();
  }

  offer(candidates: readonly RowSource[]): void {
    this.lead.offer(candidates);
    if (!this.lead.isFinal) this.call.offer(candidates);
  }
}
