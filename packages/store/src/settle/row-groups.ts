import type { RowBatch } from '@spanhouse/model';
import {
  FactOffset,
  FRAME_BYTES,
  forEachRow,
  LogOffset,
  RowReader,
  TRACE_ID_LENGTH,
  traceHashAt,
} from '@spanhouse/model/rows';
import type { TraceKey } from '../read/locate.ts';

/** One trace's rows within an insert. */
export interface RowGroup extends TraceKey {
  /** For each span row: its batch, and where it starts there. */
  sources: RowReader[];
  starts: number[];
  genAiLogRows: number;
}

interface Entry extends RowGroup {
  /** Where the first row's ids are, to compare others with. */
  view: DataView;
  idAt: number;
  next: Entry | undefined;
}

/** Past this many traces with one hash, which only crafted ids give, a trace may get several groups. */
const MAX_CHAIN = 4;

function isSameTrace(entry: Entry, view: DataView, idAt: number, projectAt: number): boolean {
  for (let offset = 0; offset < TRACE_ID_LENGTH; offset += 4) {
    if (view.getInt32(idAt + offset) !== entry.view.getInt32(entry.idAt + offset)) return false;
  }
  const { project } = entry;
  if (view.getUint8(projectAt) !== project.length) return false;
  for (let index = 0; index < project.length; index++) {
    if (view.getUint8(projectAt + 1 + index) !== project.charCodeAt(index)) return false;
  }
  return true;
}

/** Sorts the rows that can change a trace's totals by trace. A number is much cheaper to look up than an id. */
export function groupRows(batches: readonly RowBatch[]): RowGroup[] {
  const groups: RowGroup[] = [];
  const byHash = new Map<number, Entry>();
  for (const batch of batches) {
    const { rows, kind } = batch;
    const source = new RowReader(rows);
    const { view } = source;
    const isLog = kind === 'logs';
    const frameBytes = FRAME_BYTES[kind];
    forEachRow(batch, (start, end) => {
      const idAt = start + frameBytes;
      const projectAt = idAt + (isLog ? LogOffset.project : FactOffset.project);
      if (projectAt >= end || (isLog && !rows[idAt + LogOffset.isGenAi])) return;
      // A project's name is short and ASCII, so its length is one byte.
      const projectEnd = projectAt + 1 + view.getUint8(projectAt);
      if (projectEnd >= end) return;
      const hash = traceHashAt(view, idAt) >>> 2;
      const first = byHash.get(hash);
      let entry = first;
      for (let tries = 1; entry && !isSameTrace(entry, view, idAt, projectAt); tries++) {
        entry = tries < MAX_CHAIN ? entry.next : undefined;
      }
      if (!entry) {
        entry = {
          traceId: rows.toString('latin1', idAt, idAt + TRACE_ID_LENGTH),
          project: rows.toString('latin1', projectAt + 1, projectEnd),
          sources: [],
          starts: [],
          genAiLogRows: 0,
          view,
          idAt,
          next: first,
        };
        byHash.set(hash, entry);
        groups.push(entry);
      }
      if (isLog) entry.genAiLogRows++;
      else {
        entry.sources.push(source);
        entry.starts.push(start);
      }
    });
  }
  return groups;
}
