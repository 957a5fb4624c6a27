import { FactOffset, FRAME_BYTES, SpanFrame } from './layout.ts';
import { stringEnd } from './row-reader.ts';
import type { RowWriter } from './row-writer.ts';

/*
 * Copies of one span can differ. The highest version wins, and a version depends only on its copy, so the order in
 * which copies arrive does not matter. From the top: 1 bit, the copy may be a model call; 24 bits, its size, so that
 * the fuller copy wins; 27 bits, a hash of its facts; 12 bits of revision, for what the store adds later.
 */

const REVISION_MASK = 0xfffn;
/** The revision of a marker that hides a losing copy. Those below the next count the log records joined to the span. */
export const SUPERSEDED_REVISION = 0xfff;
/** The revision of a span whose call counts in another trace. */
export const TWIN_REVISION = 0xffe;

export const revisionOf = (version: bigint): number => Number(version & REVISION_MASK);

/** About how many bytes the copy's row has. */
export const sizeOf = (version: bigint): number => Number((version >> 39n) & 0xffffffn);

export const withRevision = (version: bigint, revision: number): bigint =>
  (version & ~REVISION_MASK) | BigInt(revision);

function mix(view: DataView, start: number, end: number, seed: number): number {
  let hash = seed;
  for (let at = start; at < end; at += 4) {
    hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(Math.min(at, end - 4), true), 0x9e3779b1);
  }
  return hash;
}

/** Fills in the version of the finished span row at `start`. */
export function stampVersion({ bytes, view }: RowWriter, start: number, mayBeCall: boolean): void {
  const facts = start + FRAME_BYTES.spans;
  const end = start + view.getUint32(start + SpanFrame.factsEnd, true);
  // The project's name is left out, so that the same copy wins in whichever project a trace is imported.
  const project = facts + FactOffset.project;
  const projectBytes = 1 + view.getUint8(project);
  let hash = mix(view, project + projectBytes, end, mix(view, facts + FactOffset.startTime, project, 0));
  const responseId = start + view.getUint32(start + SpanFrame.responseId, true);
  for (let at = responseId, stop = at === start ? at : stringEnd(bytes, at); at < stop; at++) {
    hash = Math.imul(hash ^ (bytes[at] as number), 0x01000193);
  }
  hash >>>= 5;
  const size = Math.min(view.getUint32(start, true) - projectBytes, 0xffffff);
  view.setInt32(facts + FactOffset.version, hash << 12, true);
  view.setInt32(facts + FactOffset.version + 4, (mayBeCall ? 1 << 31 : 0) | (size << 7) | (hash >>> 20), true);
}

const CALL_BIT = 1n << 63n;
const MAX_SIZE = 0xffffffn;
/** More than two mappings of one span differ by. */
const SIZE_MARGIN = 1024n;

/**
 * The version for a copy that is made from a stored one. It beats that, and any retry of the same span, however it was
 * mapped. A copy that is much fuller still wins.
 */
export function outranking(version: bigint, stored: bigint): bigint {
  const size = BigInt(Math.max(sizeOf(version), sizeOf(stored))) + SIZE_MARGIN;
  const callBit = (version | stored) & CALL_BIT;
  if (size <= MAX_SIZE) return callBit | (size << 39n) | BigInt.asUintN(39, version);
  // The size can grow no more, so the hash counts up in its place.
  const largest = MAX_SIZE << 39n;
  const next = withRevision(stored & ~CALL_BIT, 0) + REVISION_MASK + 1n;
  return callBit | (next > largest ? next : largest);
}

const OPEN_STEP_BITS = 27n;
const OPEN_HASH_MASK = 0x7fff000n;

/**
 * The version for a copy of a span that has not ended. It counts up from the bottom of the range, so it beats the
 * stored copy that it was made from, and loses to any copy that is sent with an end.
 */
export const whileOpen = (version: bigint, stored = 0n): bigint =>
  (((stored >> OPEN_STEP_BITS) + 1n) << OPEN_STEP_BITS) | (version & OPEN_HASH_MASK);
