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

  /** Where the side's String starts in the row, or 0. */
  offsetOf(side: Side): number {
    return this.rows.view.getUint32(this.row + (side === 'input' ? SpanFrame.input : SpanFrame.output), true);
  }
}

const MAX_KEPT_BYTES = 2048;
const MADE_BYTES = 800;

/** A source that keeps no hold on its batch. Most are soon outdone, so the text is made only when asked for. */
class Excerpt implements PreviewSource {
  readonly spanId: string;
  readonly startNs: bigint;
  readonly endNs: bigint;
  readonly type: SpanFacts['type'];
  readonly isRoot: boolean;
  /** The source's bytes as latin1, until the text is made. */
  private content: string | Preview;

  constructor(
    source: RowSource,
    private readonly side: Side,
  ) {
    this.spanId = source.spanId;
    this.startNs = source.startNs;
    this.endNs = source.endNs;
    this.type = source.type;
    this.isRoot = source.isRoot;
    const { bytes } = source.rows;
    const start = textStart(bytes, source.row + source.offsetOf(side));
    const end = stringEnd(bytes, source.row + source.offsetOf(side));
    const isKept = !source.isRoot && end - start <= MAX_KEPT_BYTES;
    this.content = isKept
      ? bytes.toString('latin1', start, Math.min(end, bytes.length))
      : previewOf(bytes.subarray(start, end), side);
  }

  get preview(): Preview {
    if (typeof this.content === 'string') this.content = previewOf(Buffer.from(this.content, 'latin1'), this.side);
    return this.content;
  }

  get bytes(): number {
    // The text may be a slice of a longer one.
    return typeof this.content === 'string' ? this.content.length : MADE_BYTES;
  }
}

/** One side's preview, as a trace's rows go by. */
export class PreviewDraft {
  private lead: Excerpt | null = null;
  private call: Excerpt | null = null;

  constructor(private readonly side: Side) {}

  get text(): string | null {
    return choosePreview(this.lead?.preview ?? null, () => this.call?.preview ?? null);
  }

  get bytes(): number {
    return (this.lead?.bytes ?? 0) + (this.call === this.lead ? 0 : (this.call?.bytes ?? 0));
  }

  clear(): void {
    this.lead = this.call = null;
  }

  /** Takes the best of some rows, where they beat the sources so far. */
  offer(candidates: readonly RowSource[]): void {
    const lead = this.bestOf(candidates, 'lead');
    if (lead) this.lead = new Excerpt(lead, this.side);
    if (this.lead?.isRoot && this.lead.preview.grade === Grade.speech) return;
    const call = this.bestOf(candidates, 'call');
    if (call) this.call = call === lead ? this.lead : new Excerpt(call, this.side);
  }

  private bestOf(candidates: readonly RowSource[], role: PreviewRole): RowSource | null {
    const { side } = this;
    let best: RowSource | null = null;
    for (const candidate of candidates) {
      if (candidate.offsetOf(side) > 0 && isBetterSource(side, role, candidate, best ?? this[role])) best = candidate;
    }
    return best;
  }
}
