import {
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
  type Encoding,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  Scanner,
} from '@spanhouse/otlp';
import protobuf from 'protobufjs';
import { CHILD_TAGS, fieldsOf } from './protobuf-fields.ts';

/** A request, a resource or a scope, taken apart. */
interface Opened {
  children: Buffer[];
  /** The same message with only these children. */
  rebuild(children: Buffer[]): Buffer;
}

const RECORD_LEVEL = 3;
/** A tag and a length, or a comma. */
const BYTES_PER_CHILD = 6;
const LIST_KEY = /^(resource|scope|instrumentation_?library)_?(spans|logs)$|^spans$|^log_?records$/i;

function openProtobuf(message: Buffer, level: number): Opened {
  const childTag = CHILD_TAGS[level] as number;
  const header: Buffer[] = [];
  const children: Buffer[] = [];
  for (const { tag, whole, value } of fieldsOf(message)) {
    if (tag === childTag) children.push(value);
    else header.push(whole);
  }
  const framed = (child: Buffer): Uint8Array[] => [
    protobuf.Writer.create().uint32(childTag).uint32(child.length).finish(),
    child,
  ];
  return { children, rebuild: (some) => Buffer.concat([...header, ...some.flatMap(framed)]) };
}

function openJson(message: Buffer): Opened {
  const scanner = new Scanner(message);
  const comma = Buffer.of(COMMA);
  const header: Buffer[] = [Buffer.of(OPEN_OBJECT)];
  const children: Buffer[] = [];
  let listKey = '';
  const throughValue = (start: number): Buffer => {
    scanner.skipValue();
    return message.subarray(start, scanner.pos);
  };
  scanner.expect(OPEN_OBJECT);
  do {
    scanner.expect(QUOTE);
    const start = scanner.pos;
    const key = message.toString('latin1', start, scanner.skipString());
    scanner.expect(COLON);
    if (!LIST_KEY.test(key) || !scanner.accept(OPEN_ARRAY)) header.push(throughValue(start - 1), comma);
    else if (!scanner.accept(CLOSE_ARRAY)) {
      listKey = key;
      do children.push(throughValue(scanner.pos));
      while (scanner.accept(COMMA));
      scanner.expect(CLOSE_ARRAY);
    }
  } while (scanner.accept(COMMA));
  scanner.expect(CLOSE_OBJECT);
  header.push(Buffer.from(`"${listKey}":[`));
  return {
    children,
    rebuild: (some) =>
      Buffer.concat([
        ...header,
        ...some.flatMap((child) => [comma, child]).slice(1),
        Buffer.of(CLOSE_ARRAY, CLOSE_OBJECT),
      ]),
  };
}

/**
 * Cuts a request into requests of at most `maxBytes`, which repeat its resources and scopes. One that is larger holds
 * a single record. Throws if the request is malformed.
 */
export function* splitRequest(message: Buffer, encoding: Encoding, maxBytes: number, level = 0): Generator<Buffer> {
  if (message.length <= maxBytes || level === RECORD_LEVEL) {
    yield message;
    return;
  }
  const { children, rebuild } = (encoding === 'json' ? openJson : openProtobuf)(message, level);
  const room = maxBytes - rebuild([]).length;
  let group: Buffer[] = [];
  let size = 0;
  for (const child of children) {
    for (const part of splitRequest(child, encoding, room - BYTES_PER_CHILD, level + 1)) {
      if (group.length > 0 && size + part.length + BYTES_PER_CHILD > room) {
        yield rebuild(group);
        group = [];
        size = 0;
      }
      group.push(part);
      size += part.length + BYTES_PER_CHILD;
    }
  }
  if (group.length > 0) yield rebuild(group);
}
