import { counted, errorMessage, SetupError } from '@spanhouse/model';
import {
  type Database,
  planSlices,
  type Selection,
  type Slice,
  streamLogs,
  streamParquet,
  streamSpans,
  streamTable,
  tableColumns,
} from '@spanhouse/store';
import {
  BYTE_ORDER_MARK,
  type Chunks,
  CsvRows,
  checkWritable,
  logLines,
  SPREADSHEET_CELL_CHARACTERS,
  spanLines,
  writeOutput,
} from '@spanhouse/transfer';
import { auditCommand, describeSelection } from '../audit.ts';
import { createLogger } from '../logger.ts';
import type { ExportFormat, ExportSettings } from '../settings/transfer.ts';
import { withStorage } from '../storage.ts';
import { onInterruption } from '../terminal/interruption.ts';
import { Progress } from '../terminal/progress.ts';

export interface ExportOptions {
  selection: Selection;
  format: ExportFormat;
  /** Standard output when absent. */
  output: string | undefined;
  wholeCells: boolean;
}

const CHUNK_CHARACTERS = 64 << 10;

/** One export's bytes, with a method for each format, and a count of what they hold. */
class Exporter {
  spans = 0;
  logs = 0;
  bytes = 0;
  readonly csvRows: CsvRows;

  constructor(
    private readonly db: Database,
    private readonly options: ExportOptions,
    private readonly slices: Slice[],
    private readonly signal: AbortSignal,
  ) {
    this.csvRows = new CsvRows(options.wholeCells ? Number.POSITIVE_INFINITY : SPREADSHEET_CELL_CHARACTERS);
  }

  get planned(): number {
    return this.slices.reduce((total, slice) => total + slice.spans, 0);
  }

  async *jsonl(): Chunks {
    for (const slice of this.slices) {
      yield* spanLines(streamSpans(this.db, slice, this.signal), () => this.spans++);
      yield* logLines(streamLogs(this.db, slice, this.signal), () => this.logs++);
    }
  }

  async *csv(): Chunks {
    const columns = await tableColumns(this.db);
    let text = `${BYTE_ORDER_MARK}${columns.join(',')}\r\n`;
    for (const slice of this.slices) {
      for await (const row of streamTable(this.db, slice, this.signal)) {
        text += this.csvRows.row(columns.map((name) => row[name] ?? null));
        this.spans++;
        if (text.length < CHUNK_CHARACTERS) continue;
        yield text;
        text = '';
      }
    }
    yield text;
  }

  async *parquet(): Chunks {
    for await (const chunk of streamParquet(this.db, this.options.selection, this.signal)) {
      this.signal.throwIfAborted();
      this.bytes += chunk.length;
      yield chunk;
    }
    this.spans = this.planned;
  }
}

async function exportFrom(db: Database, options: ExportOptions, interrupted: AbortSignal): Promise<void> {
  const { selection, format, output } = options;
  const exporter = new Exporter(db, options, await planSlices(db, selection, interrupted), interrupted);
  const progress = new Progress(() =>
    format === 'parquet'
      ? `Wrote ${(exporter.bytes / 1e6).toFixed(1)} MB`
      : `Wrote ${exporter.spans.toLocaleString('en-US')} of ${counted(exporter.planned, 'span')}`,
  );
  try {
    await writeOutput(exporter[format](), output);
  } finally {
    progress.stop();
  }
  const { spans, logs, csvRows } = exporter;
  const written = counted(spans, 'span') + (format === 'jsonl' ? ` and ${counted(logs, 'log record')}` : '');
  progress.say(`Exported ${written} from the project ${selection.project}${output ? ` to ${output}` : ''}.`);
  if (csvRows.cutCells > 0) {
    progress.say(
      `Cut ${counted(csvRows.cutCells, 'cell')} to what a spreadsheet holds; --whole-cells keeps them whole.`,
    );
  }
}

export async function exportSpans(options: ExportOptions, settings: ExportSettings): Promise<void> {
  if (options.output) checkWritable(options.output);
  else if (options.format === 'parquet' && process.stdout.isTTY) {
    throw new SetupError('Parquet is not text. Give --output, or pipe it somewhere.');
  }
  await withStorage(settings, createLogger('warn'), async ({ db }) => {
    const detail = JSON.stringify({ format: options.format, ...describeSelection(options.selection) });
    await auditCommand(db, { action: 'export', project: settings.project, detail });
    const interrupted = onInterruption();
    try {
      await exportFrom(db, options, interrupted);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EPIPE') throw error;
      const message = `The export did not finish: ${interrupted.aborted ? 'it was interrupted' : errorMessage(error)}`;
      if (!interrupted.aborted) throw new SetupError(message);
      console.error(message);
    }
  });
}
