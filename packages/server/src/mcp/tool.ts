import type { RequiredScope } from '@spanhouse/model';
import type { Reply, Route, Sent } from '@spanhouse/model/api';
import type { z } from 'zod';

/** Runs an operation, in this process or over HTTP. A refusal is thrown with a message for the caller. */
export type CallApi = <R extends Route>(
  route: R,
  input: { params?: Sent<R, 'params'>; query?: Sent<R, 'query'>; body?: Sent<R, 'body'> },
) => Promise<Reply<R>>;

export interface Tool<Input extends z.ZodObject = z.ZodObject> {
  name: string;
  description: string;
  /** Decides only who sees the tool. Each operation checks for itself. */
  scope: RequiredScope;
  /** A tool that `adds` changes nothing that exists, and one that `replaces` may. One that `spends` calls a model. */
  effect?: 'adds' | 'replaces' | 'spends';
  input: Input;
  /** Gives text, or a value to be shown as JSON. */
  run(input: z.output<Input>, call: CallApi): Promise<unknown>;
}

export const defineTool = <Input extends z.ZodObject>(tool: Tool<Input>): Tool => tool;
