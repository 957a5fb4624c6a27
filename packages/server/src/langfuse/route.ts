import { type Caller, EncodedReply, type Input, invoke, type Services } from '@spanhouse/features/core';
import { RequestError, type RequiredScope } from '@spanhouse/model';
import { numberParam, type Reply, type Route } from '@spanhouse/model/api';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import type { Gate } from '../access/gate.ts';

export const PREFIX = '/api/public';

/** Runs Spanhouse's own operations for one caller, so its scopes, limits and audit log apply. */
export class Client {
  readonly project: string;

  constructor(
    readonly services: Services,
    readonly caller: Caller,
  ) {
    this.project = caller.access.project;
  }

  async call<R extends Route>(route: R, input: Input = {}): Promise<Reply<R>> {
    const { services, caller } = this;
    const operation = services.features.flatMap(({ operations }) => operations).find((one) => one.route === route);
    if (!operation) throw new Error(`no operation has the route ${route.path}`);
    const result = await invoke(services, operation, caller, input);
    return result instanceof EncodedReply ? JSON.parse(result.json.toString()) : (result as Reply<R>);
  }

  /** The rows of every page of a list. */
  async all<Row>(route: Route & { response: z.ZodType<{ data: Row[] }> }, input: Input = {}): Promise<Row[]> {
    const rows: Row[] = [];
    let cursor: string | undefined;
    do {
      const query = { limit: 1000, ...(input.query as object), cursor };
      const page = (await this.call(route, { ...input, query })) as { data: Row[]; next_cursor?: string | null };
      rows.push(...page.data);
      cursor = page.next_cursor ?? undefined;
    } while (cursor);
    return rows;
  }
}

export interface Exchange {
  client: Client;
  gate: Gate;
  params: Record<string, string>;
  request: FastifyRequest;
  reply: FastifyReply;
}

export interface LangfuseRoute {
  method: Route['method'];
  /** Under `PREFIX`. */
  path: string;
  scope: RequiredScope;
  /** It needs no more than a receiver has. */
  onReceivers?: true;
  /** How the body is read. The default is JSON of up to 32 MiB. */
  body?: 'telemetry' | 'file';
  /** Its callers have a signed URL and no key. */
  isSigned?: true;
  /** Without a result, the status is 204. */
  handle(exchange: Exchange): Promise<unknown>;
}

export const isRefusal = (error: unknown, code: RequestError['code']): error is RequestError =>
  error instanceof RequestError && error.code === code;

/** For `catch`: turns one kind of refusal into undefined. */
export const unless =
  (code: RequestError['code']) =>
  (error: unknown): undefined => {
    if (!isRefusal(error, code)) throw error;
  };

/** Langfuse counts pages from 1. */
export const Paging = z.object({
  page: numberParam(z.int().min(1).max(1e9)).default(1),
  limit: numberParam(z.int().min(1).max(1000)).default(50),
});
type Paging = z.output<typeof Paging>;

export const pageOf = <Row>(data: Row[], { page, limit }: Paging, totalItems: number): object => ({
  data,
  meta: { page, limit, totalItems, totalPages: Math.ceil(totalItems / limit) },
});

export const sliceOf = <Row>(rows: Row[], { page, limit }: Paging): Row[] =>
  rows.slice((page - 1) * limit, page * limit);
