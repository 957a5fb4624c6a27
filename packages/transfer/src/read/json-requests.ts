import { isUtf8 } from 'node:buffer';
import { CLOSE_ARRAY, CLOSE_OBJECT, COMMA, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from '@spanhouse/otlp';
import {
  CONTENTS,
  type Content,
  type Found,
  MAX_HELD_BYTES,
  NOT_JSON,
  NOT_UTF8,
  type Place,
  TOO_LARGE_TO_HOLD,
} from './entry.ts';
import { brokenJson, opensPrintedSpan, readOtherJson } from './other-json.ts';

const LF = 0x0a;
const CR = 0x0d;
const BACKSLASH = 0x5c;
const LETTER_C = 0x63;
const LETTER_R = 0x72;

const LONGEST_KEY = 'resource_metrics'.length;
/** The long lists of other tools: Tempo's resources, and the traces of Jaeger and Langfuse. */
const OTHER_LIST = /^(batches|data)"\s*:\s*\[/;
/** Under these keys of another tool's record, a request is the application's data. */
const APPLICATION_DATA = /"(input|output|metadata|attributes)"\s*:/;
const MAX_WRAPPER_BYTES = 4096;
/** Where `context` starts in a printed span. */
const PRINTED_KEY_COLUMN = 5;

function byteSet(latin1: string): Uint8Array {
  const set = new Uint8Array(256);
  for (const byte of Buffer.from(latin1, 'latin1')) set[byte] = 1;
  return set;
}

/** What may stand between requests: space, a list's punctuation, separators, and the marks of joined files. */
const FILLER = byteSet(' \t[],\x00\x1a\x1e\xef\xbb\xbf\xc2\xa0');
const ENDS_A_RUN = byteSet('"\\\n\r');
const SPACE = byteSet(' \t\n\r');
const BEFORE_A_VALUE = byteSet(':[,');
const AFTER_AN_OPENING = byteSet('" \t\n\r');
const CLOSE_REQUEST = Buffer.from(']}');

const UNFINISHED = 'invalid JSON: the object that starts here is cut short';

/** `skipping` passes over the rest of a line. */
type State = 'between' | 'inside' | 'string' | 'skipping';
type Wrapper = { line: number; depth: number };

/**
 * Finds the objects in JSON text, however it is laid out. It follows only brackets and strings. OTLP requests are given
 * out as they are, also from inside a wrapper, and other objects are converted.
 *
 * Three things mark a fresh start after damage: a key such as `resourceSpans` inside a request, a brace at the start of
 * a line where JSON allows none, and the opening of a printed span. None occurs inside a valid record.
 */
export class JsonRequests {
  private bytes = Buffer.alloc(0);
  private length = 0;
  private pos = 0;
  private line = 1;
  private lineStart = 0;
  private state: State = 'between';
  private readonly found: Found[] = [];
  private stray: Place | undefined;
  /** Set from damage in a request of several lines until the next request, so that its remains raise no more faults. */
  private isInWreck = false;

  private start = 0;
  private startLine = 0;
  private depth = 0;
  private stringStart = 0;
  private lastOpen = 0;
  private lastOpenLine = 0;
  private content: Content | undefined;
  /** The request's key, while its list of resources is being read. */
  private listKey: string | undefined;
  /** What stands in for the start of a request whose first resources have been given out. */
  private prefix = '';
  /** The last brace that began a line inside the object. If the object proves to be cut short, the next began there. */
  private margin: { pos: number; line: number } | undefined;
  /** The object around this request: where it starts, and how deep the request lies in it. */
  private wrapper: Wrapper | undefined;
  /** The object is the rest of a wrapper whose request has been given out. */
  private isWrapper = false;

  /** A request longer than `cutBytes` is given out in parts, which end between its resources. */
  constructor(private readonly cutBytes: number) {}

  push(chunk: Buffer): Found[] {
    this.append(chunk);
    // An escape and a line end may each take two bytes.
    this.scan(this.length - 1);
    if (this.isInRequest && this.length - this.start > MAX_HELD_BYTES) {
      this.found.push({ place: { unit: 'line', first: this.startLine }, fault: TOO_LARGE_TO_HOLD });
      this.state = 'between';
      this.isInWreck = true;
    }
    return this.found.splice(0);
  }

  end(): Found[] {
    this.append(Buffer.of(0));
    this.scan(this.length - 1);
    while (this.isInRequest) {
      this.cutShort();
      this.scan(this.length - 1);
    }
    this.reportStray();
    return this.found.splice(0);
  }

  private get isInRequest(): boolean {
    return this.state === 'inside' || this.state === 'string';
  }

  /** Bodies that were given out are slices of the buffer, so it is replaced when full and never overwritten. */
  private append(chunk: Buffer): void {
    if (this.length + chunk.length > this.bytes.length) {
      const from = this.isInRequest ? this.start : this.pos;
      const kept = this.length - from;
      const grown = Buffer.allocUnsafe(2 * kept + 4 * chunk.length);
      this.bytes.copy(grown, 0, from, this.length);
      this.bytes = grown;
      this.length = kept;
      this.pos -= from;
      this.start -= from;
      this.stringStart -= from;
      this.lastOpen -= from;
      this.lineStart -= from;
      if (this.margin) this.margin.pos -= from;
    }
    this.length += chunk.copy(this.bytes, this.length);
  }

  private scan(limit: number): void {
    const { bytes } = this;
    while (this.pos < limit) {
      if (this.state === 'string') {
        let { pos } = this;
        while (pos < limit && !ENDS_A_RUN[bytes[pos] as number]) pos++;
        this.pos = pos;
        if (pos === limit) return;
      }
      const byte = bytes[this.pos++] as number;
      if (byte === LF || byte === CR) this.endLine(byte);
      else if (this.state === 'string') this.readInString(byte);
      else if (this.state === 'inside') this.readInside(byte);
      else if (this.state === 'between') this.readBetween(byte);
      // A program may print a span before it has ended its own line.
      else if (byte === OPEN_OBJECT && AFTER_AN_OPENING[bytes[this.pos] as number]) this.readBetween(byte);
    }
  }

  private endLine(byte: number): void {
    // The string may be a program's output, which a printed span has interrupted.
    if (this.state === 'string' && !this.content && this.bytes[this.pos - 2] === OPEN_OBJECT) {
      this.margin = { pos: this.pos - 2, line: this.line };
    }
    if (byte === CR && this.bytes[this.pos] === LF) this.pos++;
    if (this.state === 'string' && this.margin) {
      this.cutShort();
      return;
    }
    if (this.state === 'string') {
      this.abandon('invalid JSON: it ends inside a string', { unit: 'line', first: this.line }, this.pos);
      this.isInWreck ||= this.line > this.startLine;
    }
    if (this.state === 'skipping') this.state = 'between';
    this.line++;
    this.lineStart = this.pos;
  }

  private readBetween(byte: number): void {
    if (byte === OPEN_OBJECT) {
      this.lastOpen = this.pos - 1;
      this.lastOpenLine = this.line;
      if (this.lastOpen === this.lineStart) this.isInWreck = false;
      this.begin();
    } else if (!FILLER[byte] && !this.isInWreck) {
      this.stray ??= { unit: 'line', first: this.line };
      this.stray.last = this.line;
      this.state = 'skipping';
    }
  }

  private readInside(byte: number): void {
    if (byte === QUOTE) {
      this.stringStart = this.pos;
      this.state = 'string';
    } else if (byte === OPEN_OBJECT) {
      this.lastOpen = this.pos - 1;
      this.lastOpenLine = this.line;
      this.depth++;
      if (this.lastOpen === this.lineStart) this.openAtMargin();
    } else if (byte === OPEN_ARRAY) {
      if (this.depth++ === 1 && !this.content && !this.isWrapper) {
        this.listKey = OTHER_LIST.exec(this.textFrom(this.stringStart, 2 * LONGEST_KEY))?.[1];
      }
    } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
      if (--this.depth === 1) this.listKey = undefined;
      else if (this.depth === 0) this.finish();
    } else if (byte === COMMA && this.depth === 2 && this.listKey) {
      // Each trace under `data` is read alone, so that a fault names its own lines and costs no other.
      const isTrace = this.listKey === 'data' && this.byteBefore(this.pos - 1) === CLOSE_OBJECT;
      if (isTrace || this.pos - this.start > this.cutBytes) this.cut();
    }
  }

  private textFrom(from: number, maxBytes: number): string {
    return this.bytes.toString('latin1', from, Math.min(from + maxBytes, this.pos));
  }

  /** Passes over space. Before the first byte of a part that was cut off stands a comma. */
  private byteBefore(pos: number): number {
    let at = pos - 1;
    while (at >= this.start && SPACE[this.bytes[at] as number]) at--;
    return at < this.start ? COMMA : (this.bytes[at] as number);
  }

  private openAtMargin(): void {
    const here = { pos: this.lastOpen, line: this.line };
    const isAllowed = BEFORE_A_VALUE[this.byteBefore(here.pos)];
    this.margin = isAllowed ? here : (this.margin ?? here);
    if (!isAllowed) this.cutShort();
  }

  private readInString(byte: number): void {
    const { bytes, pos, stringStart } = this;
    if (byte === BACKSLASH) {
      if (bytes[pos] !== LF && bytes[pos] !== CR) this.pos++;
      return;
    }
    this.state = 'inside';
    if (stringStart - this.lineStart === PRINTED_KEY_COLUMN && bytes[stringStart] === LETTER_C) {
      if (this.depth === 1 || !opensPrintedSpan(bytes, this.lastOpen, pos)) return;
      this.margin = { pos: this.lastOpen, line: this.lastOpenLine };
      this.cutShort();
    } else if (bytes[stringStart] === LETTER_R && pos - 1 - stringStart <= LONGEST_KEY) this.readKey();
  }

  private readKey(): void {
    const { bytes, pos, stringStart } = this;
    const key = bytes.toString('latin1', stringStart, pos - 1);
    const content = CONTENTS.get(key);
    if (!content) return;
    if (this.depth > 1) {
      if (bytes.toString('latin1', this.lastOpen + 1, stringStart - 1).trim()) return;
      if (this.content) {
        this.margin ??= { pos: this.lastOpen, line: this.lastOpenLine };
        this.cutShort();
        return;
      }
      if (pos - this.start > MAX_WRAPPER_BYTES || APPLICATION_DATA.test(this.textFrom(this.start, pos))) return;
      this.begin({ line: this.startLine, depth: this.depth - 1 });
    }
    this.content = content;
    this.listKey = key;
    this.isInWreck = false;
  }

  private begin(wrapper?: Wrapper): void {
    this.state = 'inside';
    this.start = this.lastOpen;
    this.startLine = this.lastOpenLine;
    this.depth = 1;
    this.content = undefined;
    this.listKey = undefined;
    this.prefix = '';
    this.margin = undefined;
    this.wrapper = wrapper;
    this.isWrapper = false;
  }

  private cut(): void {
    this.give([this.bytes.subarray(this.start, this.pos - 1), CLOSE_REQUEST]);
    this.prefix = `{"${this.listKey}":[`;
    this.start = this.pos;
    this.startLine = this.line;
    this.margin = undefined;
  }

  private finish(): void {
    this.state = 'between';
    if (!this.isWrapper) this.give([this.bytes.subarray(this.start, this.pos)]);
    const { wrapper } = this;
    if (!wrapper) return;
    this.lastOpen = this.pos - 1;
    this.lastOpenLine = wrapper.line;
    this.begin();
    this.depth = wrapper.depth;
    this.isWrapper = true;
  }

  private give(parts: [Buffer, ...Buffer[]]): void {
    this.reportStray();
    const body = this.prefix || parts.length > 1 ? Buffer.concat([Buffer.from(this.prefix), ...parts]) : parts[0];
    const place: Place = { unit: 'line', first: this.startLine, last: this.line };
    if (this.content && !isUtf8(body)) this.report({ place, fault: NOT_UTF8 });
    else if (this.content) this.report({ place, content: this.content, encoding: 'json', body });
    else for (const found of readOtherJson(body, place, this.isInWreck)) this.report(found);
  }

  /** Gives up the object, and reads on from where the next may have begun. */
  private cutShort(): void {
    const { pos, line } = this.margin ?? { pos: this.pos, line: this.line };
    this.abandon(UNFINISHED, { unit: 'line', first: this.startLine }, pos);
    this.pos = this.lineStart = pos;
    this.line = line;
  }

  private abandon(fault: string, place: Place, end: number): void {
    this.reportStray();
    this.report(this.content ? { place, fault } : brokenJson(this.bytes.subarray(this.start, end), place, fault));
    this.state = 'between';
  }

  private report(found: Found): void {
    if (!('fault' in found)) this.isInWreck = false;
    else if (this.isInWreck && found.isStray) return;
    this.found.push(found);
  }

  private reportStray(): void {
    if (this.stray) this.found.push({ place: this.stray, fault: NOT_JSON, isStray: true });
    this.stray = undefined;
  }
}
