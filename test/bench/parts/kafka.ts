import { comparing, cpuByProcess } from '../harness/figures.ts';
import { INGEST_NOTE, type IngestRun, inTurn, makeLoad, runIngest, spansPerCpuSecond } from '../harness/ingest-run.ts';
import type { Figure, Section } from '../harness/report.ts';
import type { Options } from '../options.ts';
import { startThroughKafka } from '../systems/kafka.ts';
import { startDirect } from '../systems/spanhouse.ts';
import { withSystem } from '../systems/system.ts';

/** The cost of going through Kafka, against the direct path. */
export async function kafka({ agentSpans, repeats, serveFlags, ...traffic }: Options): Promise<Section> {
  const load = makeLoad('agent', 'protobuf', agentSpans, traffic);
  const [queued, direct] = await inTurn(
    repeats,
    () =>
      withSystem(
        () => startThroughKafka(serveFlags),
        async (system) => ({ ...(await runIngest(system, load)), published: await system.publishedBytesPerSpan() }),
      ),
    () =>
      withSystem(
        () => startDirect(serveFlags),
        (system) => runIngest(system, load),
      ),
  );

  const compare = comparing<IngestRun>(queued, 'direct', direct);
  const alone = (role: string): Figure[] => [
    { measure: `${role} alone`, unit: 'spans/CPU-s', samples: queued.map(({ spans, cpu }) => spans / cpu[role]!) },
    { measure: `${role}: peak memory`, unit: 'MB', samples: queued.map(({ peakMb }) => peakMb[role]!) },
  ];
  return {
    figures: [
      compare('agent spans: efficiency', 'spans/CPU-s', spansPerCpuSecond, { atLeast: 0.6 }),
      compare('agent spans: rate', 'spans/s', (run) => run.spans / run.seconds),
      compare('agent spans: volume', 'MB/s', (run) => run.megabytes / run.seconds),
      { measure: 'agent spans: published', unit: 'bytes/span', samples: queued.map(({ published }) => published) },
      ...cpuByProcess('through Kafka', queued),
      ...alone('receiver'),
      ...alone('writer'),
    ],
    notes: [
      INGEST_NOTE,
      "The receiver, the writer, ClickHouse and one broker (the tests', with a 512 MB heap and the quick JIT only) all count.",
    ],
  };
}
