import type { DraftSpan } from '@spanhouse/demo';
import { Random } from '@spanhouse/demo';
import { agentTraces } from './agent.ts';
import { largePromptTraces } from './large.ts';
import { smallTraces } from './small.ts';

const WORKLOADS = { agent: agentTraces, small: smallTraces, large: largePromptTraces };
export type WorkloadName = keyof typeof WORKLOADS;

/** How many traces are open at once. A trace's spans are spread over several requests, as they are in production. */
const OPEN_TRACES = 400;

export interface WorkloadOptions {
  /** At least this many: the last trace is always whole. */
  spans: number;
  seed: number;
  /** Traces start evenly between these two times, oldest first. */
  fromMs: number;
  toMs: number;
  spansPerRequest?: number;
}

function* interleavedSpans(name: WorkloadName, { spans, seed, fromMs, toMs }: WorkloadOptions): Generator<DraftSpan> {
  const random = new Random(seed);
  const nextTrace = WORKLOADS[name](random);
  const open: DraftSpan[][] = [];
  let started = 0;
  while (started < spans || open.length > 0) {
    while (started < spans && open.length < OPEN_TRACES) {
      const trace = nextTrace(fromMs + ((toMs - fromMs) * (started + random.float())) / spans);
      started += trace.length;
      open.push(trace);
    }
    const index = random.int(0, open.length - 1);
    yield open[index]!.shift()!;
    if (open[index]!.length === 0) open.splice(index, 1);
  }
}

/** Each request's spans, made on demand. `toTraceRequest` turns one such list into OTLP. */
export function* workloadBatches(name: WorkloadName, options: WorkloadOptions): Generator<DraftSpan[]> {
  let batch: DraftSpan[] = [];
  for (const span of interleavedSpans(name, options)) {
    if (batch.push(span) < (options.spansPerRequest ?? 512)) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}
