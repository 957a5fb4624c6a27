import { FORMS } from '../convert/index.ts';
import { type Entry, type Fault, type Found, NOT_JSON, type Place, UNKNOWN_JSON } from './entry.ts';

const MAX_HELD = 1000;
const UNKNOWN_FILE = `it is in none of the forms that can be imported: ${FORMS}`;

/**
 * Decides what the text in no known form means for its file. Among printed spans it is the program's other output, and
 * in any other file a fault. So it is held until the first record shows which kind of file this is.
 */
export class Strays {
  private kind: 'unknown' | 'printed' | 'data' = 'unknown';
  private readonly held: Fault[] = [];

  *add(found: Found): Generator<Entry> {
    if ('fault' in found && found.isStray) {
      if (this.kind === 'data') yield found;
      else this.hold(found);
      return;
    }
    if (found.isPrinted) this.kind = 'printed';
    else if (this.kind === 'unknown' && 'content' in found && found.content !== 'metrics') {
      this.kind = 'data';
      yield* this.held.splice(0);
    }
    yield found;
  }

  *end(): Generator<Entry> {
    const [first] = this.held;
    if (!first) return;
    if (this.kind === 'printed') {
      yield { place: null, note: `passed over the program's other output, first at line ${first.place?.first}` };
    } else if (first.fault === NOT_JSON || first.fault === UNKNOWN_JSON) yield { place: null, fault: UNKNOWN_FILE };
    else yield first;
  }

  private hold(stray: Fault): void {
    const last = this.held[MAX_HELD - 1];
    if (!last) this.held.push(stray);
    else last.place = { ...(last.place as Place), last: stray.place?.last ?? stray.place?.first };
  }
}
