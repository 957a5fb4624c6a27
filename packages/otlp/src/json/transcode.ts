import { RequestError } from '@spanhouse/model';
import { FAULT_FIELD, faultCatcher, RecordFault } from '../faults.ts';
import { METRICS_NOT_STORED, type Signal, wrongSignal } from '../signal.ts';
import { ProtobufWriter } from './protobuf-writer.ts';
import { writeScalar, wrongType } from './scalars.ts';
import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, END, OPEN_ARRAY, OPEN_OBJECT, QUOTE, Scanner } from './scanner.ts';
import { type FieldShape, findField, type MessageShape, shapeOf } from './shapes.ts';
import { writeUsualScalar } from './usual-scalars.ts';

const LETTER_N = 0x6e;
const REQUESTS: Record<Signal, string> = { traces: 'TraceRequest', logs: 'LogsRequest' };
const MAX_OUTPUT_BYTES = 2 ** 28;
/** From the request down to an event's attribute value. */
const ENVELOPE_DEPTH = 7;
const MESSAGES_PER_LEVEL = 3;
/** Room for the reasons of as many faults as are tolerated. */
const FAULT_BYTES = 1 << 20;

/**
 * Rewrites OTLP/JSON as protobuf, so that one decoder serves both encodings and memory follows the size of the text.
 * `scratch` supplies the buffer to write in; the result is a slice of it.
 */
export function transcodeJson(
  json: Buffer,
  signal: Signal,
  maxDepth: number,
  scratch: (bytes: number) => Buffer,
): Buffer {
  const text = withoutByteOrderMark(json);
  // The densest JSON, a list of empty objects, takes five bytes for every three.
  const out = new ProtobufWriter(scratch(text.length * 2 + FAULT_BYTES));
  const scanner = new Scanner(text);
  if (scanner.peek() === END) return out.bytes.subarray(0, 0);
  try {
    new Transcoder(scanner, out, signal, ENVELOPE_DEPTH + MESSAGES_PER_LEVEL * (maxDepth + 1)).request();
  } catch (error) {
    if (!(error instanceof RecordFault)) throw error;
    throw new RequestError('bad_request', `not an OTLP request: ${error.message} (at byte ${scanner.pos})`);
  }
  if (out.pos >= MAX_OUTPUT_BYTES) throw new RequestError('too_large', 'a JSON request must be smaller than 256 MiB');
  return out.bytes.subarray(0, out.pos);
}

function withoutByteOrderMark(json: Buffer): Buffer {
  if (json[0] === 0xef && json[1] === 0xbb && json[2] === 0xbf) return json.subarray(3);
  const encoding =
    json[0] === 0xff && json[1] === 0xfe ? 'utf-16le' : json[0] === 0xfe && json[1] === 0xff && 'utf-16be';
  return encoding ? Buffer.from(new TextDecoder(encoding).decode(json)) : json;
}

class Transcoder {
  private readonly asFault = faultCatcher();
  private readonly unknownTopKeys: string[] = [];

  constructor(
    private readonly scanner: Scanner,
    private readonly out: ProtobufWriter,
    private readonly signal: Signal,
    private readonly maxMessageDepth: number,
  ) {}

  request(): void {
    this.scanner.expect(OPEN_OBJECT);
    this.members(shapeOf(REQUESTS[this.signal]), 0);
    if (this.scanner.peek() !== END) throw this.scanner.syntaxError('the end of the request');
    if (this.out.pos > 0) return;
    // Unknown fields are ignored, but a body with nothing else must not look as if it had been stored.
    for (const key of this.unknownTopKeys) {
      if (/^resource_?metrics$/i.test(key)) throw new RequestError('bad_request', METRICS_NOT_STORED);
      if (/^resource_?logs$/i.test(key)) throw new RequestError('bad_request', wrongSignal('logs'));
      if (/^resource_?spans$/i.test(key) && this.signal === 'logs') {
        throw new RequestError('bad_request', wrongSignal('traces'));
      }
    }
  }

  /** Reads an object whose opening brace has been read. */
  private members(shape: MessageShape, depth: number): void {
    const { scanner } = this;
    if (scanner.accept(CLOSE_OBJECT)) return;
    do {
      scanner.expect(QUOTE);
      const start = scanner.pos;
      const end = scanner.skipString();
      const field = findField(shape, scanner.bytes, start, end);
      scanner.expect(COLON);
      if (field === undefined) {
        if (depth === 0 && this.unknownTopKeys.length < 16) {
          this.unknownTopKeys.push(scanner.bytes.toString('latin1', start, Math.min(end, start + 32)));
        }
        scanner.skipValue();
      } else if (scanner.peek() === LETTER_N) scanner.word();
      else if (field.repeated) this.list(field, depth);
      else this.value(field, depth);
    } while (scanner.accept(COMMA));
    scanner.expect(CLOSE_OBJECT);
  }

  private list(field: FieldShape, depth: number): void {
    const { scanner } = this;
    if (!scanner.accept(OPEN_ARRAY)) throw wrongType(field, 'a list');
    if (scanner.accept(CLOSE_ARRAY)) return;
    do {
      if (scanner.peek() === LETTER_N) {
        scanner.word();
        // In an array value, null is an item.
        if (field.message === shapeOf('AnyValue')) this.out.close(this.out.open(field.number));
      } else if (field.message?.isRecord) this.record(field, depth);
      else this.value(field, depth);
    } while (scanner.accept(COMMA));
    scanner.expect(CLOSE_ARRAY);
  }

  private record(field: FieldShape, depth: number): void {
    const { scanner, out } = this;
    const readFrom = scanner.pos;
    const writtenFrom = out.pos;
    try {
      this.value(field, depth);
    } catch (error) {
      const fault = this.asFault(error);
      scanner.pos = readFrom;
      scanner.skipValue();
      out.pos = writtenFrom;
      const start = out.open(field.number);
      out.text(FAULT_FIELD, fault.message);
      out.close(start);
    }
  }

  private value(field: FieldShape, depth: number): void {
    const { scanner, out } = this;
    const first = scanner.peek();
    if (field.message !== undefined) {
      if (first !== OPEN_OBJECT) throw wrongType(field, field.repeated ? 'a list of objects' : 'an object');
      const start = out.open(field.number);
      // What is written by this depth is already too deep for the decoder, which will say so.
      if (depth > this.maxMessageDepth) scanner.skipValue();
      else {
        scanner.pos++;
        this.members(field.message, depth + 1);
      }
      out.close(start);
    } else if (first === QUOTE && field.type === 'string') {
      scanner.pos++;
      const start = out.open(field.number);
      out.pos = scanner.copyString(out.bytes, out.view, start);
      out.close(start);
    } else if (!writeUsualScalar(scanner, out, field)) writeScalar(out, field, this.scalarText(field));
  }

  private scalarText(field: FieldShape): string {
    const { scanner, out } = this;
    const first = scanner.peek();
    if (first === OPEN_OBJECT || first === OPEN_ARRAY) throw wrongType(field, 'a string or a number');
    if (!scanner.accept(QUOTE)) return scanner.word();
    return out.bytes.toString('utf8', out.pos, scanner.copyString(out.bytes, out.view, out.pos));
  }
}
