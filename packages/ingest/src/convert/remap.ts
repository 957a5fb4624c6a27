import type { StoredFigures } from '@spanhouse/genai';
import type { RowBatch } from '@spanhouse/model';
import { RowWriter } from '@spanhouse/model/rows';
import { type DecodedSpan, decodeTraces, transcodeJson } from '@spanhouse/otlp';
import type { ProjectPolicy } from '../policy.ts';
import { SpanRows } from '../rows/span-row.ts';
import { ProjectPipeline } from './project-pipeline.ts';

/** Deeper than any setting allows, since what is stored has passed the limits of its day. */
const MAX_DEPTH = 1024;

/** Maps and prices stored spans again. It leaves their attributes as they are, and takes no scores from them. */
export class Remapper {
  private readonly pipeline: ProjectPipeline;

  constructor(policy: ProjectPolicy) {
    const redaction = { credentials: false, presets: [], patterns: [], dropKeys: [] };
    this.pipeline = new ProjectPipeline({ ...policy, redaction });
  }

  /** `figuresOf` gives what was stored of a span that has no content. */
  rowsOf(otlpJson: string, figuresOf: (span: DecodedSpan) => StoredFigures | undefined): RowBatch {
    const { keys, filter, mapper, pricer, policy } = this.pipeline;
    const rows = new SpanRows(new RowWriter(), policy.project);
    decodeTraces(
      transcodeJson(Buffer.from(otlpJson), 'traces', MAX_DEPTH, Buffer.allocUnsafe),
      { keys, filter, maxRecordBytes: Number.POSITIVE_INFINITY, maxDepth: MAX_DEPTH, transcoded: true },
      (span) => {
        const stored = figuresOf(span);
        const fields = mapper.map(span, span.attributes.traits, stored);
        // As at ingestion, since the text of an error often quotes content.
        if (stored && !policy.storeContent) fields.errorMessage = null;
        rows.write(span, fields, pricer.cost(fields, Number(span.startTimeUnixNano) / 1e6));
      },
      // It is then missing from the rows, and its stored row stands.
      () => {},
    );
    return { kind: 'spans', rows: rows.out.written(), count: rows.count };
  }
}
