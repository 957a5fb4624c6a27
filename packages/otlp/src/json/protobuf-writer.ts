import { FIXED32, FIXED64, LENGTH, tag, VARINT } from '../protobuf/cursor.ts';

const LENGTH_BYTES = 4;

/** Writes protobuf fields into a buffer that the caller has made large enough. */
export class ProtobufWriter {
  pos = 0;
  readonly view: DataView;

  constructor(readonly bytes: Buffer) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  /** Starts a field whose length is not known yet. Pass the result to `close`. */
  open(field: number): number {
    this.varint(tag(field, LENGTH));
    this.pos += LENGTH_BYTES;
    return this.pos;
  }

  /** The length is a varint padded to four bytes, so that nothing has to move. */
  close(start: number): void {
    const length = this.pos - start;
    const spread =
      (length & 0x7f) | ((length & 0x3f80) << 1) | ((length & 0x1fc000) << 2) | ((length & 0xfe00000) << 3);
    this.view.setInt32(start - LENGTH_BYTES, spread | 0x808080, true);
  }

  text(field: number, text: string, encoding: BufferEncoding = 'utf8'): void {
    const start = this.open(field);
    this.pos += this.bytes.write(text, start, encoding);
    this.close(start);
  }

  uint32(field: number, value: number): void {
    this.varint(tag(field, VARINT));
    this.varint(value);
  }

  int64(field: number, value: bigint): void {
    this.varint(tag(field, VARINT));
    let rest = BigInt.asUintN(64, value);
    for (; rest > 0x7fn; rest >>= 7n) this.bytes[this.pos++] = Number(rest & 0x7fn) | 0x80;
    this.bytes[this.pos++] = Number(rest);
  }

  fixed32(field: number, value: number): void {
    this.varint(tag(field, FIXED32));
    this.view.setUint32(this.pos, value, true);
    this.pos += 4;
  }

  fixed64(field: number, value: bigint): void {
    this.varint(tag(field, FIXED64));
    this.view.setBigUint64(this.pos, value, true);
    this.pos += 8;
  }

  fixed64Halves(field: number, low: number, high: number): void {
    this.varint(tag(field, FIXED64));
    this.view.setUint32(this.pos, low, true);
    this.view.setUint32(this.pos + 4, high, true);
    this.pos += 8;
  }

  double(field: number, value: number): void {
    this.varint(tag(field, FIXED64));
    this.view.setFloat64(this.pos, value, true);
    this.pos += 8;
  }

  private varint(value: number): void {
    let rest = value;
    for (; rest > 0x7f; rest >>>= 7) this.bytes[this.pos++] = (rest & 0x7f) | 0x80;
    this.bytes[this.pos++] = rest;
  }
}
