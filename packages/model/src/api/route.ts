import type { z } from 'zod';
import type { RequiredScope } from '../access.ts';

export const API_PREFIX = '/api/v1';

/** One route of the API. The server validates by it, and the OpenAPI document is generated from it. */
export interface Route {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Under `API_PREFIX`, with `:name` for a parameter. */
  path: string;
  scope: RequiredScope;
  /** The reply shows what traces hold, so the request belongs in the audit log. */
  readsContent?: true;
  summary: string;
  description?: string;
  params?: z.ZodType;
  query?: z.ZodType;
  body?: z.ZodType;
  /** The body is a file of any type, which the operation reads as it arrives. */
  takesFile?: true;
  response: z.ZodType;
  /** Of the response, when it is not JSON. */
  contentType?: string;
}

type Part = 'params' | 'query' | 'body';

/** A part of a request as a client writes it. */
export type Sent<R extends Route, P extends Part> = R[P] extends z.ZodType ? z.input<R[P]> : undefined;
/** The same part after validation. */
export type Parsed<R extends Route, P extends Part> = R[P] extends z.ZodType ? z.output<R[P]> : undefined;
export type Reply<R extends Route> = z.output<R['response']>;

export const defineRoute = <const R extends Route>(route: R): R => route;
