/** A fault after which the rest of a file cannot be read. */
export class UnreadableFile extends Error {}

/** A stream of bytes that can be looked at before it is read. */
export class ByteStream implements AsyncIterable<Buffer> {
  private readonly source: AsyncIterator<Buffer>;
  private held: Buffer = Buffer.alloc(0);
  private failure: { error: unknown } | undefined;

  constructor(chunks: AsyncIterable<Buffer>) {
    this.source = chunks[Symbol.asyncIterator]();
  }

  /** The next `count` bytes, or all that are left. */
  async peek(count: number): Promise<Buffer> {
    const chunks = [this.held];
    for (let size = this.held.length; size < count;) {
      const chunk = await this.next();
      if (!chunk) break;
      size += chunk.length;
      chunks.push(chunk);
    }
    if (chunks.length > 1) this.held = Buffer.concat(chunks);
    if (this.held.length === 0 && this.failure) throw this.failure.error;
    return this.held.subarray(0, count);
  }

  /** Null when the stream ends first. */
  async take(count: number): Promise<Buffer | null> {
    const bytes = await this.peek(count);
    this.held = this.held.subarray(bytes.length);
    return bytes.length === count ? bytes : null;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    for (let chunk: Buffer | null = this.held; chunk; chunk = await this.next()) yield chunk;
    if (this.failure) throw this.failure.error;
  }

  /** A failure waits until the bytes before it have been read. */
  private async next(): Promise<Buffer | null> {
    try {
      const { done, value } = await this.source.next();
      return done ? null : value;
    } catch (error) {
      this.failure = { error };
      return null;
    }
  }
}
