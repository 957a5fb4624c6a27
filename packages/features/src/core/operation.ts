import type { Deadline } from '@spanhouse/ingest';
import { type Access, checkScope } from '@spanhouse/model';
import type { Parsed, Reply, Route } from '@spanhouse/model/api';
import { z } from 'zod';
import { auditActionOf, describeCall } from './audit-details.ts';
import type { AuditEvent } from './audit-log.ts';
import type { EncodedReply, EventStream, FileReply } from './replies.ts';
import type { Services } from './services.ts';
import { validate } from './validation.ts';

/** Who is calling, as the transport knows them. */
export interface Caller {
  access: Access;
  /** For the audit log. */
  address: string;
  /** Aborts when the call is over or the caller has gone. */
  signal: AbortSignal;
  /** Runs from the call's arrival, so that a write's wait includes the look-up of its key. */
  deadline: Deadline;
  /** Checks the key again, for a reply that goes on for long. Throws once the key is revoked. */
  reauthorize(): Promise<void>;
}

/** What the caller sent, before validation. */
export interface Input {
  params?: unknown;
  query?: unknown;
  body?: unknown;
}

export type FileBody = AsyncIterable<Uint8Array> & { contentType?: string };

export interface Call<R extends Route = Route> {
  caller: Caller;
  /** The one project that the call may touch. */
  project: string;
  params: Parsed<R, 'params'>;
  query: Parsed<R, 'query'>;
  body: R extends { takesFile: true } ? FileBody : Parsed<R, 'body'>;
  /** The call as an entry of the audit log. */
  auditEvent(action: AuditEvent['action']): AuditEvent;
}

export type Result<R extends Route> = Reply<R> | EncodedReply | EventStream | FileReply;

export interface OperationOptions {
  /** It takes telemetry, so receivers serve it too, and its body is read under the limits of ingestion. */
  telemetry?: {
    /** Put before the digits of an integer that a `number` would round. */
    longIntegerMark: string;
  };
  /** The default is 1 MiB. */
  maxBodyBytes?: number;
  validatesOwnBody?: true;
  auditsItself?: true;
  /** It may run for minutes, so a server that stops cancels it instead of waiting. */
  isLong?: true;
}

/** Something that users can ask for. It knows no transport: each one calls `invoke`. */
export interface Operation<R extends Route = Route> extends OperationOptions {
  route: R;
  handler(call: Call<R>, services: Services): Promise<Result<R>>;
}

export const defineOperation = <R extends Route>(
  route: R,
  handler: Operation<R>['handler'],
  options: OperationOptions = {},
): Operation<R> => ({ route, handler, ...options });

/** Who made a change, for a history that people read. */
export const actorOf = ({ caller: { access } }: Pick<Call, 'caller'>): string =>
  access.keyName ? `${access.keyName} (${access.actor})` : access.actor;

const NO_PARAMETERS = z.strictObject({});

/** The one way to run an operation: it checks the scope, validates the input and writes the audit log. */
export function invoke<R extends Route>(
  services: Services,
  operation: Operation<R>,
  caller: Caller,
  input: Input,
): Promise<Result<R>> {
  const { route } = operation;
  const { project, actor, scope } = caller.access;
  if (scope) checkScope(scope, route.scope);
  const call = {
    caller,
    project,
    params: route.params && validate(route.params, input.params, 'parameter'),
    body: route.body && !operation.validatesOwnBody ? validate(route.body, input.body, 'field') : input.body,
    query: validate(route.query ?? NO_PARAMETERS, input.query ?? {}, 'parameter'),
    auditEvent: (action) => {
      const detail = describeCall(route, call.params, input.query);
      return { project, actor, address: caller.address, action, detail };
    },
  } as Call<R>;
  const action = operation.auditsItself ? undefined : auditActionOf(route);
  if (action) services.audit.record(call.auditEvent(action));
  return operation.handler(call, services);
}
