import { gzipSync } from 'node:zlib';
import { toTraceRequest } from '@spanhouse/demo';
import { encodeTraceRequest, type OtlpTraceRequest } from '@spanhouse/otlp';
import { type WorkloadName, workloadBatches } from '../workloads/index.ts';

export const SPANS_PER_REQUEST = 512;
const LONGEST_TRACE_MS = 60_000;

export type Encoding = 'protobuf' | 'gzip' | 'json';

/** A request that is ready to send, so that the load generator does no work while a system is measured. */
export interface Payload {
  encoding: Encoding;
  body: Buffer;
  spans: number;
  /** The size before compression. */
  bytes: number;
  /** Where each span's trace id is in the uncompressed body. */
  traceIdOffsets: number[];
}

function traceIdOffsets(request: OtlpTraceRequest, body: Buffer, as: BufferEncoding): number[] {
  let at = -1;
  return request.resourceSpans
    .flatMap(({ scopeSpans }) => scopeSpans.flatMap(({ spans }) => spans))
    .map(({ traceId }) => (at = body.indexOf(traceId, at + 1, as)));
}

export function toPayload(request: OtlpTraceRequest, encoding: Encoding): Payload {
  const plain = encoding === 'json' ? Buffer.from(JSON.stringify(request)) : encodeTraceRequest(request);
  const offsets = traceIdOffsets(request, plain, encoding === 'json' ? 'latin1' : 'hex');
  const body = encoding === 'gzip' ? gzipSync(plain) : plain;
  return { encoding, body, spans: offsets.length, bytes: plain.length, traceIdOffsets: offsets };
}

export interface Traffic {
  seed: number;
  /** Spans per second of the spans' own time. It decides how far apart a trace's spans lie in a table sorted by time. */
  siteRate: number;
  spansPerRequest?: number;
}

/** Spans that end just before now, rounded up to full requests. */
export function makePayloads(workload: WorkloadName, encoding: Encoding, atLeast: number, traffic: Traffic): Payload[] {
  const { seed, siteRate, spansPerRequest = SPANS_PER_REQUEST } = traffic;
  const requests = Math.ceil(atLeast / spansPerRequest);
  const spans = requests * spansPerRequest;
  const toMs = Date.now() - LONGEST_TRACE_MS;
  const fromMs = toMs - (spans / siteRate) * 1000;
  const payloads: Payload[] = [];
  for (const batch of workloadBatches(workload, { spans, seed, fromMs, toMs, spansPerRequest })) {
    if (payloads.push(toPayload(toTraceRequest(batch), encoding)) === requests) break;
  }
  return payloads;
}

/** The same request with other trace ids. Payloads stamped with the same round keep their traces together. */
export function restamp(payload: Payload, round: number): Payload {
  if (payload.encoding === 'gzip') throw new Error('a compressed payload cannot be restamped');
  const body = Buffer.from(payload.body);
  const mask = Math.imul(round, 0x9e3779b1);
  for (const at of payload.traceIdOffsets) {
    if (payload.encoding === 'protobuf') {
      body.writeInt32BE(body.readInt32BE(at) ^ mask, at);
    } else {
      const prefix = (Number.parseInt(body.toString('latin1', at, at + 8), 16) ^ mask) >>> 0;
      body.write(prefix.toString(16).padStart(8, '0'), at, 'latin1');
    }
  }
  return { ...payload, body };
}

/** A source of new spans without end, for runs that are too long to generate ahead. */
export function* recycle(payloads: readonly Payload[]): Generator<Payload, never> {
  for (let round = 1; ; round++) {
    for (const payload of payloads) yield restamp(payload, round);
  }
}
