// Applies the updates of spans, in each process that writes to ClickHouse.
//
// Invariants:
// - An update is durable, and in the queue, before its request is answered. This holds nothing that a crash could lose.
// - A span is rewritten with all its updates, in their order, so the order in which they were stored does not matter.
// - An update leaves the queue only when a read has shown that its span has it. Whoever rewrites a span reads it again,
//   so writers that race need no lock.
// - While no span is updated, it asks ClickHouse once in a while and takes no part in storing spans.
import { type IngestLimits, perPolicy, Remapper, type SpanChange } from '@spanhouse/ingest';
import type { Logger, RowBatch, Task } from '@spanhouse/model';
import { FactOffset, FRAME_BYTES, outranking, whileOpen } from '@spanhouse/model/rows';
import { toKeyValues } from '@spanhouse/otlp';
import { type Database, LOOKUP_SETTINGS, type Writer } from '@spanhouse/store';
import { ProjectReader } from '@spanhouse/store/query';
import { Counter, type Registry } from 'prom-client';
import type { Policies } from '../projects/index.ts';
import { Draft } from './draft.ts';
import {
  idOf,
  inReads,
  readChanges,
  readCopies,
  readUpdatedSpans,
  type SpanKey,
  type StoredCopy,
  UPDATES_ATTRIBUTE,
  type UpdatedSpan,
} from './update-reads.ts';

const TICK_MS = 250;
/** How often the queue is read while a new update waits for its span, and while nothing is known to wait. */
const WAITING_MS = 1000;
const IDLE_MS = 15_000;
const NEW_SECONDS = 60;
/** For one project in one pass. */
const MAX_SPANS = 100;
const MAX_ROUNDS = 3;
const UPDATES_PER_INSERT = 1000;
const LIMITS = { maxSeconds: 60, maxMemoryBytes: 2 ** 30 };

const QUEUE = 'spanhouse_admin.update_queue';
/** At random among the older ones, so that those whose span never comes cannot keep the others out. */
const QUEUED = `
  SELECT project, trace_id AS traceId, span_id AS spanId, groupArray(update_id) AS ids,
    max(queued_at) > now() - ${NEW_SECONDS} AS isNew
  FROM ${QUEUE} FINAL WHERE NOT done GROUP BY project, trace_id, span_id HAVING isNew OR {withOlder:Bool}
  ORDER BY rand() LIMIT ${MAX_SPANS} BY project, isNew`;

interface Queued extends SpanKey {
  project: string;
  ids: string[];
  isNew: number;
}

export interface ApplierOptions {
  db: Database;
  writer: Writer;
  policies: Policies;
  limits: IngestLimits;
  logger: Logger;
  registry: Registry;
}

const NO_VALUES = { attributes: [], resource: [], events: [], links: [] } satisfies Partial<SpanChange>;

export class UpdateApplier {
  private readonly remapperOf = perPolicy((policy) => new Remapper(policy));
  private readonly outcomes: Counter<'outcome'>;
  private lastPass: Promise<unknown> = Promise.resolve();
  private nextPass: Promise<void> | undefined;
  private seenWrites = 0;
  private dueAt = 0;
  private olderDueAt = 0;

  constructor(private readonly options: ApplierOptions) {
    this.outcomes = new Counter({
      name: 'spanhouse_span_rewrites_total',
      help: 'Spans that were rewritten with their updates; too_large when new values had to be left out',
      labelNames: ['outcome'],
      registers: [options.registry],
    });
  }

  readonly task: Task = {
    name: 'apply_span_updates',
    intervalMs: ({ error }) => (error || this.seenWrites === 0 ? WAITING_MS : TICK_MS),
    run: async () => {
      if (this.options.writer.updateWrites !== this.seenWrites || performance.now() >= this.dueAt) await this.apply();
    },
  };

  /** Resolves after a pass that begins after the call. Callers share it. */
  apply(): Promise<void> {
    this.nextPass ??= this.lastPass.then(() => {
      this.nextPass = undefined;
      const pass = this.pass();
      this.lastPass = pass.catch(() => {});
      return pass;
    });
    return this.nextPass;
  }

  private async pass(): Promise<void> {
    const { db, writer } = this.options;
    const began = performance.now();
    const withOlder = began >= this.olderDueAt;
    this.seenWrites = writer.updateWrites;
    this.dueAt = began;
    const queued = await db.rows<Queued>(QUEUED, { withOlder }, { settings: LOOKUP_SETTINGS });
    const failures: unknown[] = [];
    let hasMore = false;
    let hasMoreOlder = false;
    for (const key of new Set(queued.map(({ project, isNew }) => isNew + project))) {
      const spans = queued.filter(({ project, isNew }) => isNew + project === key);
      const { project, isNew } = spans[0] as Queued;
      try {
        const done = await this.applyTo(project, spans);
        const isBehind = done > 0 && spans.length === MAX_SPANS;
        if (isNew) hasMore ||= isBehind;
        else hasMoreOlder ||= isBehind;
      } catch (error) {
        failures.push(error);
      }
    }
    if (withOlder && !hasMoreOlder) this.olderDueAt = began + IDLE_MS;
    if (failures.length > 0) throw failures[0];
    if (!hasMore) this.dueAt = Math.min(this.olderDueAt, queued.length > 0 ? began + WAITING_MS : Infinity);
  }

  /** Gives the number of updates that have left the queue. */
  private async applyTo(project: string, queued: Queued[]): Promise<number> {
    const { db } = this.options;
    const reader = new ProjectReader(project, { db, limits: LIMITS, settle: async () => {} });
    const shown = new Set<string>();
    let wanted: SpanKey[] = queued;
    for (let round = 0; wanted.length > 0 && round < MAX_ROUNDS; round++) {
      const spans = await readUpdatedSpans(reader, wanted);
      for (const span of spans) if (span.isCurrent) for (const { id } of span.updates) shown.add(idOf(span) + id);
      const stale = spans.filter((span) => !span.isCurrent);
      const bytesOf = ({ bytes, updates }: UpdatedSpan): number => updates.reduce((sum, one) => sum + one.bytes, bytes);
      for (const run of inReads(stale, bytesOf)) await this.rewrite(reader, run);
      wanted = stale;
    }
    const done = queued.flatMap((span) => span.ids.map((id) => idOf(span) + id)).filter((key) => shown.has(key));
    for (let from = 0; from < done.length; from += UPDATES_PER_INSERT) {
      await db.command(
        `INSERT INTO ${QUEUE} (project, trace_id, span_id, update_id, done)
         SELECT {project:String}, substring(key, 1, 32), substring(key, 33, 16), substring(key, 49), true
         FROM (SELECT arrayJoin({keys:Array(String)}) AS key)`,
        { project, keys: done.slice(from, from + UPDATES_PER_INSERT) },
      );
    }
    return done.length;
  }

  private async rewrite(reader: ProjectReader, spans: UpdatedSpan[]): Promise<void> {
    const { writer, policies, logger } = this.options;
    const remapper = this.remapperOf(await policies.of(reader.project));
    const copies = await readCopies(reader, spans);
    const found = spans.filter((span) => copies.has(idOf(span)));
    const drafts = await this.draftsOf(reader, found, copies);
    const batches: RowBatch[] = [];
    for (const span of found) {
      const copy = copies.get(idOf(span)) as StoredCopy;
      let draft = drafts.get(idOf(span));
      const isTooLarge = !draft;
      draft ??= (await this.draftsOf(reader, [span], copies, NO_VALUES)).get(idOf(span)) as Draft;
      const marks = { [UPDATES_ATTRIBUTE]: span.digest, 'spanhouse.updates_too_large': isTooLarge || undefined };
      const batch = remapper.rowsOf(draft.toRequest(toKeyValues(marks)), () => undefined);
      if (batch.count === 0) throw new Error('a span cannot be decoded with its updates');
      const at = FRAME_BYTES.spans + FactOffset.version;
      const version = (draft.isOpen ? whileOpen : outranking)(batch.rows.readBigUInt64LE(at), copy.version);
      batch.rows.writeBigUInt64LE(version, at);
      batches.push(batch);
      this.outcomes.inc({ outcome: isTooLarge ? 'too_large' : 'applied' });
      if (isTooLarge) {
        logger.warn(
          { project: reader.project, traceId: span.traceId, spanId: span.spanId },
          'updates would make a span too large (--max-span-bytes), so their values are left out',
        );
      }
    }
    const [refusal] = await writer.write(batches);
    if (refusal) throw new Error(`an updated span was refused: ${refusal.message}`);
  }

  /** Leaves out a span that its updates make too large, unless `override` takes their values away. */
  private async draftsOf(
    reader: ProjectReader,
    spans: UpdatedSpan[],
    copies: Map<string, StoredCopy>,
    override?: Partial<SpanChange>,
  ): Promise<Map<string, Draft>> {
    const drafts = new Map(spans.map(idOf).map((id) => [id, new Draft((copies.get(id) as StoredCopy).request)]));
    // JSON is wordier than the protobuf that the limit is about.
    const limit = 2 * this.options.limits.maxSpanBytes;
    const all = spans.flatMap((span) => span.updates);
    for (const updates of inReads(all, ({ bytes }) => bytes)) {
      for (const update of await readChanges(reader, updates)) {
        drafts.get(idOf(update))?.apply({ ...update.change, ...override }, BigInt(update.receivedAt));
      }
      if (override) continue;
      for (const [id, draft] of drafts) if (draft.toRequest([]).length > limit) drafts.delete(id);
    }
    return drafts;
  }
}
