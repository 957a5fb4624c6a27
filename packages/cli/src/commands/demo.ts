import {
  addResources,
  baseUrl,
  type DemoOptions,
  type Destination,
  type DraftSpan,
  demoTraces,
  sendTraces,
  toTraceRequest,
} from '@spanhouse/demo';
import { SetupError } from '@spanhouse/model';
import { Command, InvalidArgumentError } from 'commander';
import { addDestination } from '../remote.ts';

const SPANS_PER_REQUEST = 512;

const integerFrom =
  (least: number, most: number) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };

function* batches(traces: Iterable<DraftSpan[]>): Generator<DraftSpan[]> {
  let batch: DraftSpan[] = [];
  for (const trace of traces) {
    if (batch.push(...trace) < SPANS_PER_REQUEST) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

async function sendDemo(options: Destination & Omit<DemoOptions, 'nowMs'>): Promise<void> {
  const nowMs = Date.now();
  const drafts = (): Iterable<DraftSpan[]> => demoTraces({ ...options, nowMs });
  let spans = 0;
  let rejected = 0;
  let reason = '';
  for (const batch of batches(drafts())) {
    const partial = await sendTraces(options, toTraceRequest(batch));
    spans += batch.length;
    rejected += partial?.rejected ?? 0;
    reason ||= partial?.message ?? '';
  }
  if (rejected > 0) throw new SetupError(`The server rejected ${rejected} of ${spans} spans: ${reason}`);

  const period = options.days === 1 ? 'day' : `${options.days} days`;
  const traces = options.traces === 1 ? '1 trace' : `${options.traces} traces`;
  console.log(`Sent ${traces} (${spans} spans) from the past ${period}.`);
  for (const line of await addResources(options, drafts)) console.log(line);
  console.log(`Open ${baseUrl(options.endpoint)}/ to look.`);
}

export function demoCommand(): Command {
  const command = new Command('demo').description(
    'Send made-up agent traces to a running server, with prompts, a dataset and experiments to go with them',
  );
  return addDestination(command, 'a write key, or an ingest key for the traces alone')
    .option('--traces <count>', 'how many traces to send', integerFrom(1, 1_000_000), 400)
    .option('--days <count>', 'how many past days to spread them over', integerFrom(1, 3650), 7)
    .option('--seed <number>', 'the same seed gives the same traces', integerFrom(0, 2 ** 32 - 1), 1)
    .action(sendDemo);
}
