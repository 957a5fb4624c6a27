import type { Logger } from '@spanhouse/model';
import { Counter, type Registry } from 'prom-client';
import { type Failure, toOtlpFailure } from '../statuses.ts';

/** Turns an OTLP request's error into its status, and counts it. */
export type Refuse = (error: unknown) => Failure;

export function countingRefusals(registry: Registry, logger: Logger): Refuse {
  const refused = new Counter({
    name: 'spanhouse_requests_refused_total',
    help: 'OTLP requests that were answered with an error, by reason',
    labelNames: ['reason'],
    registers: [registry],
  });
  return (error) => {
    const failure = toOtlpFailure(error, logger);
    refused.inc({ reason: failure.code });
    logger.debug({ reason: failure.code }, 'refused an OTLP request');
    return failure;
  };
}
