import { RequestError } from '@spanhouse/model';
import { describeError, isStorageError, StorageError } from './errors.ts';

/** An error as plain data, since it would lose its class between threads. */
export interface ThreadFailure {
  code: RequestError['code'] | 'storage' | 'bug';
  message: string;
  stack?: string;
}

export function toThreadFailure(error: unknown): ThreadFailure {
  if (error instanceof RequestError) return { code: error.code, message: error.message };
  return {
    code: isStorageError(error) ? 'storage' : 'bug',
    message: describeError(error),
    stack: (error as Error).stack,
  };
}

export function toThreadError({ code, message, stack }: ThreadFailure): Error {
  if (code === 'storage') return new StorageError(new Error(message));
  return code === 'bug' ? Object.assign(new Error(message), { stack }) : new RequestError(code, message);
}
