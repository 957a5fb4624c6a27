import { RequestError } from '@spanhouse/model';

/*
 * An SDK's 10 s cover all its attempts at a batch, and the Collector gives a gRPC call 5 s. So a request waits 4.5 s
 * for storage at most, and is told to come back in 1 s: two whole attempts then fit in the 10 s.
 */
const WAIT_MS = 3500;
/** Kept for the write, however long the look-ups before it took. */
const WRITE_MS = 1000;
const RETRY_SECONDS = 1;
/** Large writes get longer. */
const SLOWEST_BYTES_PER_MS = 2000;

export const writeAllowanceMs = (bytes: number): number => bytes / SLOWEST_BYTES_PER_MS;

export const storageTooSlow = (): RequestError =>
  new RequestError('unavailable', 'storage is not answering in time; try again', RETRY_SECONDS);

/** The time that one request may wait for storage, over all its steps. A step that is given up on goes on running. */
export class Deadline {
  private at = performance.now() + WAIT_MS;

  lookUp<T>(work: Promise<T>): Promise<T> {
    return this.race(work, 0);
  }

  write<T>(work: Promise<T>, bytes: number): Promise<T> {
    return this.race(work, WRITE_MS + writeAllowanceMs(bytes));
  }

  /** For time that is not storage's, such as the upload and its decoding. A retry would only spend it again. */
  async exclude<T>(work: Promise<T>): Promise<T> {
    const start = performance.now();
    const result = await work;
    this.at += performance.now() - start;
    return result;
  }

  private race<T>(work: Promise<T>, extraMs: number): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(storageTooSlow()), Math.max(this.at - performance.now(), 0) + extraMs);
      work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }
}
