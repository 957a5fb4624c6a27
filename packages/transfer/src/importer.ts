import { setTimeout as sleep } from 'node:timers/promises';
import type { IngestLimits, Ingestor, IngestResult } from '@spanhouse/ingest';
import { errorMessage, RequestError, SetupError } from '@spanhouse/model';
import type { Signal } from '@spanhouse/otlp';
import { ImportTally } from './import-tally.ts';
import { describePlace, type Entry, type FoundRequest } from './read/entry.ts';

const WINDOW_BYTES = 24 << 20;
/** What a request holds besides its body. */
const REQUEST_OVERHEAD_BYTES = 8 << 10;
const MAX_ATTEMPTS = 6;
const FIRST_RETRY_MS = 250;
const MAX_NAMED_FAULTS = 1000;

export interface ImporterOptions {
  ingestor: Ingestor;
  limits: IngestLimits;
  project: string;
  say: (message: string) => void;
}

/** Keeps many requests in flight. The sink joins their rows into large inserts, yet each has its own outcome. */
export class Importer {
  readonly tally = new ImportTally();
  private readonly window: number;
  private held = 0;
  private requests = 0;
  private onRelease: (() => void) | undefined;
  private failure: SetupError | undefined;

  constructor(private readonly options: ImporterOptions) {
    this.window = Math.min(WINDOW_BYTES, options.limits.maxInflightBytes / 4);
  }

  /** Resolves when there is room for more. Throws once ClickHouse has failed for good. */
  async add(file: string, entry: Entry): Promise<void> {
    const where = describePlace(file, entry.place);
    if ('fault' in entry) this.fault(where, entry.fault);
    else if ('note' in entry) this.options.say(`${where}: ${entry.note}`);
    else if (entry.content === 'metrics') this.tally.metricRequests++;
    else void this.deliver(entry, entry.content, where);
    await this.releasedTo(this.window);
    if (this.failure) throw this.failure;
  }

  async drain(): Promise<void> {
    await this.releasedTo(0);
    if (this.failure) throw this.failure;
  }

  private async releasedTo(bytes: number): Promise<void> {
    while (this.held > bytes) {
      await new Promise<void>((resolve) => {
        this.onRelease = resolve;
      });
    }
  }

  private async deliver(request: FoundRequest, signal: Signal, where: string): Promise<void> {
    const order = this.requests++;
    const bytes = request.body.length + REQUEST_OVERHEAD_BYTES;
    this.held += bytes;
    try {
      this.tally.add(signal, await this.ingest(request, signal), where, order);
    } catch (error) {
      if (isCausedByTheRequest(error)) this.fault(where, errorMessage(error));
      else {
        this.failure ??= new SetupError(
          `Could not store ${where}: ${errorMessage(error)}. Run the import again; nothing will count twice.`,
        );
      }
    } finally {
      this.held -= bytes;
      this.onRelease?.();
    }
  }

  private async ingest({ body, encoding }: FoundRequest, signal: Signal): Promise<IngestResult> {
    const { ingestor, project } = this.options;
    for (let failures = 0; ;) {
      try {
        return await ingestor.ingestBytes(project, body, { signal, encoding, coding: 'identity' });
      } catch (error) {
        // Being overloaded passes as soon as other requests finish.
        if (!(error instanceof RequestError && error.code === 'overloaded')) failures++;
        if (isCausedByTheRequest(error) || failures === MAX_ATTEMPTS || this.failure) throw error;
        await sleep(FIRST_RETRY_MS * 2 ** failures * Math.random());
      }
    }
  }

  private fault(where: string, message: string): void {
    const count = ++this.tally.faults;
    if (count <= MAX_NAMED_FAULTS) this.options.say(`${where}: ${message}`);
    else if (count === MAX_NAMED_FAULTS + 1) this.options.say('Further faults are only counted.');
  }
}

const isCausedByTheRequest = (error: unknown): boolean =>
  error instanceof RequestError && (error.code === 'bad_request' || error.code === 'too_large');
