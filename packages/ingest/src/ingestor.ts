import { type Refusal, RequestError, type RowBatch, type Score, type Sink } from '@spanhouse/model';
import type { Registry } from 'prom-client';
import { type Attachment, attachmentIdOf, redactAttachment, sha256Of, toAttachmentRows } from './attachments.ts';
import type { BodyFormat, Conversion } from './convert/converter.ts';
import { perPolicy } from './convert/policy-cache.ts';
import { ProjectPipeline } from './convert/project-pipeline.ts';
import { Deadline } from './deadline.ts';
import { InflightBudget, Lease } from './inflight.ts';
import { MemoryPool } from './memory-pool.ts';
import { IngestMetrics } from './metrics.ts';
import type { IngestLimits, ProjectPolicy, RateLimit } from './policy.ts';
import { RateLimiter } from './rate-limit.ts';
import { addRejection, type Rejection } from './rejections.ts';
import { isSampled } from './sampling.ts';
import { type ScoreChange, type ScoreOutcome, toScoreRows } from './scores.ts';
import { type SpanUpdate, toUpdateRows } from './updates.ts';
import { Upload } from './upload.ts';
import { WorkerPool } from './workers/pool.ts';

export type { ScoreOutcome };

export interface IngestorOptions {
  sink: Sink;
  limits: IngestLimits;
  /** The project's policy as of now. */
  policyOf: (project: string) => Promise<ProjectPolicy>;
  /** Without it, no project's rate is limited. */
  rateLimitOf?: (project: string) => RateLimit | undefined;
  /** The built `workers/main.ts`. */
  workerScript: string;
  workers: number;
  registry: Registry;
}

export interface IngestResult {
  /** Spans or log records that are now durable. */
  accepted: number;
  /** Those left out by the project's sampling, which is no error. */
  sampledOut: number;
  rejections: Rejection[];
}

/** A guess at the size of a body's rows. The worker grows the buffer when it is wrong. */
const rowBytesOf = (bodyBytes: number, { coding }: BodyFormat): number =>
  bodyBytes * (coding === 'identity' ? 1.25 : 8);

/** The one way in for telemetry, whatever carried it. */
export class Ingestor {
  private readonly budget: InflightBudget;
  private readonly memory: MemoryPool = new MemoryPool(
    () => this.budget.limit - this.budget.held - this.workers.convertingBytes,
  );
  private readonly workers: WorkerPool;
  private readonly metrics: IngestMetrics;
  private readonly rates: RateLimiter;
  private readonly pipelineOf = perPolicy((policy) => new ProjectPipeline(policy));

  constructor(private readonly options: IngestorOptions) {
    this.budget = new InflightBudget(options.limits.maxInflightBytes);
    this.workers = new WorkerPool(options.workerScript, options.workers, options.limits);
    this.metrics = new IngestMetrics(options.registry, () => this.budget.held);
    this.rates = new RateLimiter(options.rateLimitOf ?? (() => undefined));
  }

  /** Whether rows are about to reach the sink. */
  get isConverting(): boolean {
    return this.workers.isBusy;
  }

  /** Starts a worker, so that the first request does not wait for one. */
  warmUp(): void {
    this.workers.warmUp();
  }

  /** Admits a request before its body is read. The upload must end in `ingest` or in its own `abort`. */
  begin(project: string, declaredBytes: number): Upload {
    this.rates.check(project);
    return new Upload(new Lease(this.budget, project), this.memory, this.options.limits.maxRequestBytes, declaredBytes);
  }

  /** For a body that is already in memory. */
  async ingestBytes(project: string, body: Uint8Array, format: BodyFormat, deadline?: Deadline): Promise<IngestResult> {
    const upload = this.begin(project, body.length);
    upload.append(body);
    return this.ingest(project, upload, format, deadline);
  }

  /** Resolves once every accepted record is durable. Without a deadline it waits as long as the sink does. */
  async ingest(project: string, upload: Upload, format: BodyFormat, deadline?: Deadline): Promise<IngestResult> {
    const conversion = await this.convert(project, upload, format, deadline).catch((error) => {
      upload.lease.release();
      throw error;
    });
    const { batches, accepted, sampledOut, rejections, redactions } = conversion;
    const refusals = await this.write(project, batches, accepted + sampledOut, upload.lease, deadline);
    // After a failure the sink may still be reading, so only this path reuses the memory.
    for (const batch of batches) this.memory.give(batch.rows.buffer as ArrayBuffer);

    let stored = accepted;
    for (const { batch, reason, message } of refusals) {
      const isScore = batch.kind === 'scores';
      addRejection(rejections, reason, isScore ? `a score in it: ${message}` : message, isScore ? 0 : 1);
      if (!isScore) stored--;
    }
    this.metrics.record(format.signal, upload.length, stored, rejections);
    this.metrics.recordWithheld(format.signal, sampledOut, redactions);
    return { accepted: stored, sampledOut, rejections };
  }

  /** Stores scores, or a change to one, under the project's policy. Gives an outcome for each. */
  async ingestScores(
    project: string,
    scores: readonly Score[],
    { change, deadline = new Deadline() }: { change?: ScoreChange; deadline?: Deadline } = {},
  ): Promise<ScoreOutcome[]> {
    const { policyOf, limits } = this.options;
    this.rates.check(project);
    const policy = await deadline.lookUp(policyOf(project));
    const { outcomes, batch, places, sampledOut, redactions } = toScoreRows(scores, policy, limits, change);
    const refusals = await this.write(project, [batch], scores.length, new Lease(this.budget, project), deadline);
    for (const { row, reason, message } of refusals) {
      outcomes[places.get(row.byteOffset - batch.rows.byteOffset) as number] = { reason, message };
    }
    this.metrics.recordWithheld('scores', sampledOut, redactions);
    return outcomes;
  }

  /** Stores a change to a span, for the writer to apply. Gives false if the span's trace is sampled out. */
  ingestUpdate(project: string, update: SpanUpdate, deadline: Deadline): Promise<boolean> {
    return this.ingestOne('updates', project, update.traceId, deadline, (pipeline) =>
      toUpdateRows(update, pipeline, this.options.limits),
    );
  }

  /** Gives the attachment as it was stored, or null if its trace is sampled out or its project stores no content. */
  async ingestAttachment(
    project: string,
    sent: Attachment,
    deadline: Deadline,
  ): Promise<{ id: string; stored: Attachment | null }> {
    const id = attachmentIdOf(sha256Of(sent.data));
    let stored: Attachment | null = null;
    await this.ingestOne('attachments', project, sent.traceId, deadline, ({ policy, filter }) => {
      if (policy.storeContent) stored = redactAttachment(sent, filter);
      else filter.count('content');
      return stored ? toAttachmentRows(project, id, stored) : [];
    });
    return { id, stored };
  }

  close(): Promise<void> {
    return this.workers.close();
  }

  /** For one record, which this thread turns into rows. Gives false if its trace is sampled out. */
  private async ingestOne(
    kind: 'updates' | 'attachments',
    project: string,
    traceId: string,
    deadline: Deadline,
    toRows: (pipeline: ProjectPipeline) => RowBatch[],
  ): Promise<boolean> {
    this.rates.check(project);
    const pipeline = this.pipelineOf(await deadline.lookUp(this.options.policyOf(project)));
    const isKept = isSampled(traceId, pipeline.policy.sampleRate);
    let batches: RowBatch[];
    try {
      batches = isKept ? toRows(pipeline) : [];
    } finally {
      this.metrics.recordWithheld(kind, isKept ? 0 : 1, pipeline.filter.finish());
    }
    const [refusal] = await this.write(project, batches, 1, new Lease(this.budget, project), deadline);
    if (refusal) throw new RequestError(refusal.reason === 'too_large' ? 'too_large' : 'bad_request', refusal.message);
    return isKept;
  }

  /** Releases the lease when the sink lets go of the rows, which may be after the deadline. */
  private write(
    project: string,
    batches: RowBatch[],
    records: number,
    lease: Lease,
    deadline?: Deadline,
  ): Promise<Refusal[]> {
    const bytes = batches.reduce((total, batch) => total + batch.rows.length, 0);
    const filled = batches.filter((batch) => batch.count > 0);
    const write = async (): Promise<Refusal[]> => {
      try {
        lease.resize(bytes);
        this.rates.charge(project, records, bytes);
        return filled.length > 0 ? await this.options.sink.write(filled) : [];
      } finally {
        lease.release();
      }
    };
    return deadline?.write(write(), bytes) ?? write();
  }

  private async convert(project: string, upload: Upload, format: BodyFormat, deadline?: Deadline): Promise<Conversion> {
    const lookUp = this.options.policyOf(project);
    const policy = JSON.stringify(await (deadline?.lookUp(lookUp) ?? lookUp));
    const rowBytes = Math.min(rowBytesOf(upload.length, format), this.options.limits.maxRequestBytes);
    if (format.coding !== 'identity') upload.reserve(rowBytes);
    const converting = this.workers.run(rowBytes, () => ({
      format,
      project,
      policy,
      body: upload.memory,
      bodyLength: upload.length,
      output: this.memory.take(rowBytes),
    }));
    const reply = await (deadline?.exclude(converting) ?? converting);
    this.memory.give(reply.body);
    if ('refusal' in reply) throw new RequestError(reply.refusal.code, reply.refusal.message);
    if ('bug' in reply) throw reply.bug;
    const batches = reply.batches.map(({ kind, count, memory, length }) => ({
      kind,
      count,
      rows: Buffer.from(memory, 0, length),
    }));
    return { ...reply.result, batches };
  }
}
