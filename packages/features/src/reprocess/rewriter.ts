import { createHash } from 'node:crypto';
import type { StoredFigures } from '@spanhouse/genai';
import { type ProjectPolicy, Remapper } from '@spanhouse/ingest';
import { PICO_PER_USD, type SpanFacts, UsageFlag } from '@spanhouse/model';
import {
  FactOffset,
  FRAME_BYTES,
  outranking,
  RowReader,
  readSpanFacts,
  revisionOf,
  SpanFrame,
  splitRows,
  TWIN_REVISION,
  withRevision,
} from '@spanhouse/model/rows';
import { DIGEST_OFFSET, type RewritableSpan } from '@spanhouse/store';
import { spanLines } from '@spanhouse/transfer';

/** A span whose row differs from the stored one. Its version beats that one's. */
export interface Rewritten {
  row: Buffer;
  facts: SpanFacts;
}

interface Source {
  span: RewritableSpan;
  facts: SpanFacts;
}

const idOf = ({ traceId, spanId }: { traceId: string; spanId: string }): string => traceId + spanId;

function figuresOf({ span, facts }: Source): StoredFigures | undefined {
  if (span.hasContent) return undefined;
  const { details = null, tier = null, is_cache_hit = false, rates, lacks_modalities } = span.pricing;
  return {
    ...facts,
    finishReason: span.finishReason || null,
    reportedCostUsd: facts.costSource === 'reported' ? Number(facts.costPico) / PICO_PER_USD : null,
    usageDetails: details,
    hasModalities: (rates ?? details) !== null && !lacks_modalities,
    serviceTier: tier,
    isCacheHit: is_cache_hit,
    inputIsExact: (facts.usageFlags & UsageFlag.inputIsExact) !== 0,
    inputIsGuess: (facts.usageFlags & UsageFlag.inputIsGuess) !== 0,
  };
}

function factsOf(row: Buffer): SpanFacts {
  const facts = readSpanFacts(new RowReader(row, FRAME_BYTES.spans));
  const responseIdAt = row.readUInt32LE(SpanFrame.responseId);
  return { ...facts, responseId: responseIdAt === 0 ? null : new RowReader(row, responseIdAt).string() };
}

/** Takes stored spans through the path of a new span, and gives those that come out differently. */
export class Rewriter {
  /** Spans that were read, and those of them that came out at all. */
  read = 0;
  mapped = 0;
  private readonly remapper: Remapper;

  constructor(policy: ProjectPolicy) {
    this.remapper = new Remapper(policy);
  }

  /** `copies` are the facts of the spans' traces. A span that came after those were read is up to date already. */
  async *rewrite(spans: AsyncIterable<RewritableSpan>, copies: readonly SpanFacts[]): AsyncGenerator<Rewritten> {
    const copyOf = (id: string, version: bigint): string => id + withRevision(version, 0);
    const stored = new Map(copies.map((facts) => [copyOf(idOf(facts), facts.version), facts]));
    const sources = new Map<string, Source>();
    // Until its trace settles, a span can show at two start times.
    const placeOf = (id: string, startNs: bigint): string => id + startNs;
    async function* known(): AsyncGenerator<RewritableSpan> {
      for await (const span of spans) {
        const facts = stored.get(copyOf(idOf(span.item), span.version));
        if (!facts) continue;
        sources.set(placeOf(idOf(facts), facts.startNs), { span, facts });
        yield span;
      }
    }
    for await (const line of spanLines(known(), () => this.read++)) {
      const batch = this.remapper.rowsOf(line, (span) =>
        figuresOf(sources.get(placeOf(idOf(span), span.startTimeUnixNano)) as Source),
      );
      for (const row of splitRows(batch)) {
        const facts = factsOf(row);
        const place = placeOf(idOf(facts), facts.startNs);
        const old = sources.get(place) as Source;
        sources.delete(place);
        this.mapped++;
        const digest = createHash('md5')
          .update(row.subarray(FRAME_BYTES.spans + DIGEST_OFFSET))
          .digest('hex');
        if (digest === old.span.digest && facts.type === old.facts.type && facts.status === old.facts.status) continue;
        facts.version = outranking(facts.version, old.span.version);
        // Its call still counts in another trace.
        if (revisionOf(old.span.version) === TWIN_REVISION) facts.version = withRevision(facts.version, TWIN_REVISION);
        row.writeBigUInt64LE(facts.version, FRAME_BYTES.spans + FactOffset.version);
        yield { row, facts };
      }
    }
  }
}
