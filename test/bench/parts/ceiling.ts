import { startTestEngine } from '../../services/engine.ts';
import {
  cpuAtRest,
  inTurn,
  type Load,
  makeLoad,
  runIngest,
  spansIn,
  spansPerCpuSecond,
} from '../harness/ingest-run.ts';
import { type Insert, replay, startInsertRecorder } from '../harness/insert-recorder.ts';
import { cpuSeconds } from '../harness/processes.ts';
import { progress, type Section } from '../harness/report.ts';
import type { Options } from '../options.ts';
import { startDirect, startOnServer } from '../systems/spanhouse.ts';
import { withSystem } from '../systems/system.ts';

interface Recording {
  warmUp: Insert[];
  measured: Insert[];
}

async function record(load: Load, options: Options): Promise<Recording> {
  const engine = await startTestEngine();
  const recorder = await startInsertRecorder(engine.admin.url);
  try {
    const warmUp: Insert[] = [];
    await withSystem(
      () => startOnServer(engine, recorder.url, options.serveFlags),
      (system) => runIngest(system, load, () => warmUp.push(...recorder.take())),
    );
    return { warmUp, measured: recorder.take() };
  } finally {
    recorder.close();
    await engine.stop();
  }
}

/** Spanhouse only makes the tables here. The rows go straight to its engine, and only the engine's CPU counts. */
function replayRate(recording: Recording, load: Load, keep: (insert: Insert) => boolean): Promise<number> {
  return withSystem(startDirect, async (system) => {
    const { url, username, password } = system.database.connection;
    await replay(recording.warmUp.filter(keep), url, username, password);
    await cpuAtRest(system);
    const before = cpuSeconds(system.pids).clickhouse!;
    await replay(recording.measured.filter(keep), url, username, password);
    const seconds = (await cpuAtRest(system)).clickhouse! - before;

    const stored = await system.database.number('SELECT count() FROM spanhouse.span_data');
    const sent = spansIn(load.warmUp) + spansIn(load.measured);
    if (stored !== sent) throw new Error(`the recorded inserts hold ${stored} spans, not ${sent}`);
    return spansIn(load.measured) / seconds;
  });
}

/** How close the whole pipeline comes to ClickHouse doing nothing but insert its rows. */
export async function ceiling(options: Options): Promise<Section> {
  const load = makeLoad('agent', 'protobuf', options.agentSpans, options);
  const recording = await record(load, options);
  const tables = [...new Set(recording.measured.map(({ table }) => table))].join(', ');
  progress(`ceiling: recorded ${recording.measured.length} inserts into ${tables}`);

  const [direct, replays] = await inTurn(
    options.repeats,
    () =>
      withSystem(
        () => startDirect(options.serveFlags),
        (system) => runIngest(system, load),
      ),
    async () => ({
      all: await replayRate(recording, load, () => true),
      spans: await replayRate(recording, load, ({ table }) => table === 'span_data'),
    }),
  );
  const ours = { unit: 'spans/CPU-s', samples: direct.map(spansPerCpuSecond) };
  return {
    figures: [
      {
        measure: 'agent spans, against the rows of all tables',
        ...ours,
        against: { name: 'ceiling', samples: replays.map(({ all }) => all) },
      },
      {
        measure: 'agent spans, against the span rows alone',
        ...ours,
        against: { name: 'ceiling', samples: replays.map(({ spans }) => spans) },
      },
    ],
    notes: [
      `The ceiling is ClickHouse's CPU, merges included, when the ${recording.measured.length} inserts that Spanhouse ` +
        `made in a recorded run (${tables}) are sent again byte for byte, without any of its reads.`,
    ],
  };
}
