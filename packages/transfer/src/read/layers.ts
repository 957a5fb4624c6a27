import type { Transform } from 'node:stream';
import { constants, createGunzip, createZstdDecompress, type Zlib } from 'node:zlib';
import { errorMessage } from '@spanhouse/model';
import { ByteStream, UnreadableFile } from './byte-stream.ts';

type Layer = (chunks: AsyncIterable<Buffer>) => AsyncGenerator<Buffer>;

/** Small enough that one slice of the densest data still inflates to a size that memory can hold. */
const SLICE_BYTES = 8192;
const CHUNK_BYTES = 1 << 17;
const MAX_LAYERS = 4;

/** Unlike a piped stream, it gives everything that comes before the damage in a file. */
function inflating(name: string, create: () => Transform & Zlib, mayBePadded = false): Layer {
  return async function* (chunks) {
    const output: Buffer[] = [];
    let fedBytes = 0;
    let settle: (error?: Error | null) => void;
    const stream = create()
      .on('data', (bytes) => output.push(bytes))
      .on('error', (error) => settle(error))
      .on('end', () => settle());
    /** Takes the next bytes, or null at the end. */
    async function* step(bytes: Buffer | null): AsyncGenerator<Buffer> {
      try {
        await new Promise<void>((resolve, reject) => {
          settle = (error) => (error ? reject(error) : resolve());
          // Whatever is not a further frame ends the stream early, with no error.
          if (stream.readableEnded) resolve();
          else if (bytes) stream.write(bytes, settle);
          else stream.end();
        });
        fedBytes += bytes?.length ?? 0;
        if (!bytes && !mayBePadded && stream.bytesWritten < fedBytes) throw new Error('other bytes follow a frame');
      } catch (error) {
        throw new UnreadableFile(`the ${name} data is damaged or cut short (${errorMessage(error)})`);
      } finally {
        yield* output.splice(0);
      }
    }
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += SLICE_BYTES) yield* step(chunk.subarray(at, at + SLICE_BYTES));
    }
    yield* step(null);
  };
}

const gunzip = inflating('gzip', () => createGunzip({ chunkSize: CHUNK_BYTES }), true);

/** The window is that of `zstd --long=31`. */
const unzstd = inflating('zstd', () =>
  createZstdDecompress({ chunkSize: CHUNK_BYTES, params: { [constants.ZSTD_d_windowLogMax]: 31 } }),
);

function fromUtf16(encoding: 'utf-16le' | 'utf-16be'): Layer {
  return async function* (chunks) {
    const decoder = new TextDecoder(encoding);
    for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
    yield Buffer.from(decoder.decode());
  };
}

// Files are told apart by their first bytes, in hex, because their names say too little.
export const GZIP = /^1f8b/;
export const ZSTD = /^(28b52ffd|5.2a4d18)/;
const LAYERS: [start: RegExp, Layer][] = [
  [GZIP, gunzip],
  [ZSTD, unzstd],
  [/^(fffe|([0-7].00){3})/, fromUtf16('utf-16le')],
  [/^(feff|(00(09|0a|0d|[2-7].)){3})/, fromUtf16('utf-16be')],
];
const UNSUPPORTED: [start: RegExp, advice: string][] = [
  [/^(fffe0000|0000feff)/, 'it is UTF-32 text; save it as UTF-8'],
  [/^50415231/, 'it is a Parquet file; only an export with --format jsonl can be imported'],
  [/^(504b0304|425a68|fd377a585a|04224d18)/, 'it is compressed with zip, bzip2, xz or lz4; unpack it first'],
];

export const pastLimit = (maxBytes: number): UnreadableFile =>
  new UnreadableFile(`it unpacks to more than ${maxBytes} bytes; load it with spanhouse import`);

async function* limited(chunks: AsyncIterable<Buffer>, maxBytes: number): AsyncGenerator<Buffer> {
  let bytes = 0;
  for await (const chunk of chunks) {
    bytes += chunk.length;
    if (bytes > maxBytes) throw pastLimit(maxBytes);
    yield chunk;
  }
}

/** Takes off compression and turns UTF-16 into UTF-8. No layer may give more than `maxBytes`. */
export async function unwrap(chunks: AsyncIterable<Buffer>, maxBytes: number): Promise<ByteStream> {
  let stream = new ByteStream(chunks);
  for (let depth = 0; depth <= MAX_LAYERS; depth++) {
    const head = (await stream.peek(6)).toString('hex');
    const advice = UNSUPPORTED.find(([start]) => start.test(head))?.[1];
    if (advice) throw new UnreadableFile(advice);
    const layer = LAYERS.find(([start]) => start.test(head))?.[1];
    if (!layer) return stream;
    // A zstd frame chooses how much memory its decoder takes.
    if (layer === unzstd && Number.isFinite(maxBytes)) {
      throw new UnreadableFile('it is compressed with zstd; unpack it first, or load it with spanhouse import');
    }
    stream = new ByteStream(limited(layer(stream), maxBytes));
  }
  throw new UnreadableFile(`it is compressed more than ${MAX_LAYERS} times over`);
}
