import { isOwnTrace } from '@spanhouse/model';

/**
 * Whether a trace is among the share that is kept. It depends on the id alone, so every receiver agrees. The id is
 * hashed because an SDK's own sampler, or a test, may have left its bits far from even.
 */
export function isSampled(traceId: string, rate: number): boolean {
  // A run's trace is its history, so it is always kept.
  if (isOwnTrace(traceId)) return true;
  let hash = 0x811c9dc5;
  for (let index = 0; index < traceId.length; index++) hash = Math.imul(hash ^ traceId.charCodeAt(index), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0 < rate * 2 ** 32;
}
