/** A reply that is JSON already, because it is large or is served often. */
export class EncodedReply {
  constructor(
    readonly json: string | Buffer,
    /** Changes whenever the JSON does. */
    readonly etag?: string,
  ) {}
}

/** Null says only that the stream is alive. */
export type StreamEvent = readonly [name: string, data: unknown] | null;

/** A reply in steps. The next is asked for once the caller has taken the last, and a throw becomes an `error` event. */
export class EventStream {
  constructor(readonly events: AsyncIterable<StreamEvent>) {}
}

/** A download, made as the caller takes it. */
export class FileReply {
  constructor(
    readonly filename: string,
    readonly contentType: string,
    readonly content: AsyncIterable<string | Uint8Array>,
  ) {}
}
