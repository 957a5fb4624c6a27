import { spanOfLog } from '@spanhouse/genai';
import { RequestError, type RowBatch, type Score } from '@spanhouse/model';
import { freeNow, RowWriter, writeScoreRow } from '@spanhouse/model/rows';
import {
  type Coding,
  type DecodedLog,
  type DecodedSpan,
  type DecodeOptions,
  decodeLogs,
  decodeTraces,
  decompress,
  type Encoding,
  type Signal,
  transcodeJson,
} from '@spanhouse/otlp';
import type { IngestLimits } from '../policy.ts';
import { withoutScoreText } from '../redaction/content.ts';
import type { RedactionCounts } from '../redaction/redactor.ts';
import { addRejection, type Rejection, type RejectionReason } from '../rejections.ts';
import { LogRows } from '../rows/log-row.ts';
import { SpanRows } from '../rows/span-row.ts';
import { isSampled } from '../sampling.ts';
import { LoggedSpans } from './logged-spans.ts';
import type { ProjectPipeline } from './project-pipeline.ts';
import { mendTimes, TimeWindow } from './time-window.ts';

export interface BodyFormat {
  signal: Signal;
  encoding: Encoding;
  coding: Coding;
}

export interface Conversion {
  /** The signal's own rows come first, even when there are none. */
  batches: RowBatch[];
  /** Spans or log records that became rows. */
  accepted: number;
  /** Those that belong to traces outside the project's sample. */
  sampledOut: number;
  rejections: Rejection[];
  redactions: RedactionCounts;
}

const MAX_KEPT_SCRATCH_BYTES = 16 << 20;
let keptScratch = Buffer.alloc(0);

function scratch(bytes: number): Buffer {
  if (bytes > MAX_KEPT_SCRATCH_BYTES) return Buffer.allocUnsafeSlow(bytes);
  if (bytes > keptScratch.length) keptScratch = Buffer.allocUnsafeSlow(MAX_KEPT_SCRATCH_BYTES);
  return keptScratch;
}

/** Turns one request's body into rows: inflate, decode and redact, check times, map, price, encode. */
export class Converter {
  private accepted = 0;
  private sampledOut = 0;
  private readonly rejections: Rejection[] = [];
  private readonly window: TimeWindow;
  private readonly scores = new RowWriter();
  private scoreCount = 0;
  private readonly logged = new LoggedSpans();
  private loggedRows: SpanRows | null = null;

  constructor(
    private readonly pipeline: ProjectPipeline,
    private readonly limits: IngestLimits,
    private readonly out = new RowWriter(),
    private readonly nowMs = Date.now(),
  ) {
    this.window = new TimeWindow(nowMs, pipeline.policy.retentionDays, limits.maxFutureHours);
  }

  convert(body: Buffer, { signal, encoding, coding }: BodyFormat): Conversion {
    const { limits, pipeline, out } = this;
    const inflated = decompress(body, coding, limits.maxRequestBytes);
    const bytes = encoding === 'json' ? transcodeJson(inflated, signal, limits.maxValueDepth, scratch) : inflated;
    const freeIfOwn = ({ buffer }: Buffer): void => {
      if (buffer !== body.buffer && buffer !== keptScratch.buffer) freeNow(buffer);
    };
    if (bytes !== inflated) freeIfOwn(inflated);
    const options: DecodeOptions = {
      keys: pipeline.keys,
      filter: pipeline.filter,
      maxRecordBytes: limits.maxSpanBytes,
      maxDepth: limits.maxValueDepth,
      transcoded: encoding === 'json',
    };
    const reject = this.reject.bind(this);
    const rows = new (signal === 'traces' ? SpanRows : LogRows)(out, pipeline.policy.project);
    let redactions: RedactionCounts;
    try {
      if (rows instanceof SpanRows) decodeTraces(bytes, options, (span) => this.addSpan(rows, span), reject);
      else {
        decodeLogs(bytes, options, (log) => this.addLog(rows, log), reject);
        this.addLoggedSpans(options);
      }
    } finally {
      redactions = pipeline.filter.finish();
      freeIfOwn(bytes);
    }

    const batches: RowBatch[] = [
      { kind: signal === 'traces' ? 'spans' : 'logs', rows: out.written(), count: rows.count },
    ];
    if (this.loggedRows)
      batches.push({ kind: 'spans', rows: this.loggedRows.out.written(), count: this.loggedRows.count });
    if (this.scoreCount > 0) batches.push({ kind: 'scores', rows: this.scores.written(), count: this.scoreCount });
    return { batches, accepted: this.accepted, sampledOut: this.sampledOut, rejections: this.rejections, redactions };
  }

  private addSpan(rows: SpanRows, span: DecodedSpan): void {
    mendTimes(span);
    if (!this.isDatable(span.startTimeUnixNano)) return;
    // A span may carry scores for another trace, so they are sampled on their own.
    this.addScores(this.pipeline.mapper.spanScores(span, span.attributes.traits));
    if (this.skips(span)) {
      this.sampledOut++;
      return;
    }
    this.writeSpan(rows, span);
    this.countAccepted();
  }

  private writeSpan(rows: SpanRows, span: DecodedSpan): void {
    const { mapper, pricer, contentRemover } = this.pipeline;
    const mapped = mapper.map(span, span.attributes.traits);
    const fields = contentRemover ? contentRemover.fromSpan(span, mapped) : mapped;
    rows.write(span, fields, pricer.cost(fields, Number(span.startTimeUnixNano) / 1e6));
  }

  /** Their records have been checked, sampled and counted. */
  private addLoggedSpans(options: DecodeOptions): void {
    const request = this.logged.encode();
    if (request === null) return;
    const rows = new SpanRows(new RowWriter(), this.pipeline.policy.project);
    this.loggedRows = rows;
    const write = (span: DecodedSpan): void => {
      this.writeSpan(rows, span);
      this.checkSize();
    };
    const asEncoded = { ...options, transcoded: false, maxRecordBytes: request.length };
    decodeTraces(request, asEncoded, write, this.reject.bind(this));
  }

  private addLog(rows: LogRows, log: DecodedLog): void {
    const nowNs = BigInt(this.nowMs) * 1_000_000n;
    const span = spanOfLog(log, nowNs);
    log.timeUnixNano ||= span?.endTimeUnixNano ?? nowNs;
    if (!this.isDatable(log.timeUnixNano)) return;
    if (this.skips(span ?? log)) {
      this.sampledOut++;
      return;
    }
    const { mapper, contentRemover } = this.pipeline;
    const scores = mapper.logScores(log);
    this.addScores(scores);
    if (span) this.logged.add(log, span);
    contentRemover?.fromLog(log);
    if (log.traceId && log.spanId) rows.write(log, log.traceId, log.spanId, !contentRemover && mapper.isGenAiLog(log));
    else if (scores.length === 0 && !span) {
      this.reject('no_span_id', 'it has no trace id and span id, and only the logs of spans are stored');
      return;
    }
    this.countAccepted();
  }

  private addScores(scores: readonly Score[]): void {
    const { policy, filter } = this.pipeline;
    for (const sent of scores) {
      if (this.skips(sent)) continue;
      const found = policy.storeContent ? sent : withoutScoreText(sent, filter);
      // An event's clock may be unset even though its span's is not.
      const createdAtUnixNano = this.window.faultOf(found.createdAtUnixNano)
        ? BigInt(this.nowMs) * 1_000_000n
        : found.createdAtUnixNano;
      writeScoreRow(this.scores, policy.project, { ...found, createdAtUnixNano }, createdAtUnixNano);
      this.scoreCount++;
    }
  }

  private skips(record: { traceId: string | null }): boolean {
    const { sampleRate } = this.pipeline.policy;
    return sampleRate < 1 && record.traceId !== null && !isSampled(record.traceId, sampleRate);
  }

  private isDatable(time: bigint): boolean {
    const fault = this.window.faultOf(time);
    if (fault) this.reject(...fault);
    return !fault;
  }

  private countAccepted(): void {
    this.accepted++;
    this.checkSize();
  }

  /** Each row repeats its resource, so a small request can stand for any amount of rows. */
  private checkSize(): void {
    const { maxInflightBytes, maxRequestBytes } = this.limits;
    const limit = Math.max(maxInflightBytes, 2 * maxRequestBytes);
    if (this.out.pos + this.scores.pos + (this.loggedRows?.out.pos ?? 0) <= limit) return;
    throw new RequestError(
      'too_large',
      `with the resource in each of its rows, the request takes more than ${limit} bytes; send smaller batches (--max-inflight-bytes)`,
    );
  }

  private reject(reason: RejectionReason, message: string): void {
    addRejection(this.rejections, reason, message);
  }
}
