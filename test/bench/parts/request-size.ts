import { setTimeout as sleep } from 'node:timers/promises';
import { LoadGenerator } from '../harness/load.ts';
import { type Encoding, makePayloads, recycle } from '../harness/payloads.ts';
import type { Figure, Section } from '../harness/report.ts';
import { timeMs } from '../harness/statistics.ts';
import type { Options } from '../options.ts';
import { startDirect } from '../systems/spanhouse.ts';
import { type System, untilQueryable, withSystem } from '../systems/system.ts';

const HEALTH_CHECK_GAP_MS = 20;
const SAMPLES_PER_REPEAT = 3;

/** Times a request, and the slowest health check that was made while it ran. */
async function watched(system: System, send: () => Promise<void>): Promise<{ replyMs: number; healthMs: number }> {
  let running = true;
  let healthMs = 0;
  const check = async (): Promise<void> => {
    for (; running; await sleep(HEALTH_CHECK_GAP_MS)) {
      healthMs = Math.max(healthMs, await timeMs(async () => (await fetch(`${system.url}/healthz`)).text()));
    }
  };
  const [replyMs] = await Promise.all([timeMs(send).finally(() => (running = false)), check()]);
  return { replyMs, healthMs };
}

async function measure(
  system: System,
  encoding: Encoding,
  { requestSpans, seed, siteRate, repeats }: Options,
): Promise<Figure[]> {
  const generator = new LoadGenerator(system.url);
  const [small, large] = [Math.ceil(requestSpans / 10), requestSpans].map((spans, index) => ({
    payloads: recycle(makePayloads('agent', encoding, spans, { siteRate, spansPerRequest: spans, seed: seed + index })),
    megabytes: 0,
    replies: [] as number[],
    healthChecks: [] as number[],
  }));

  // Round 0 warms up.
  for (let round = 0; round <= repeats * SAMPLES_PER_REPEAT; round++) {
    for (const size of [small!, large!]) {
      const payload = size.payloads.next().value;
      const { replyMs, healthMs } = await watched(system, () => generator.send(payload));
      await untilQueryable(system, generator.spans);
      if (round === 0) continue;
      size.megabytes = payload.bytes / 1e6;
      size.replies.push(replyMs);
      size.healthChecks.push(healthMs);
    }
  }

  const label = `${encoding}, ${large!.megabytes.toFixed(1)} MB`;
  const against = { name: `${small!.megabytes.toFixed(1)} MB:`, samples: small!.replies, paired: true };
  return [
    { measure: `${label}: reply`, unit: 'ms', samples: large!.replies, against, target: { atMost: 10 } },
    { measure: `${label}: slowest health check`, unit: 'ms', samples: large!.healthChecks },
  ];
}

/** Whether time grows no faster than a request's size, and whether a large request stalls the server. */
export async function requestSize(options: Options): Promise<Section> {
  const figures: Figure[] = [];
  for (const encoding of ['protobuf', 'json'] as const) {
    const start = (): Promise<System> => startDirect(options.serveFlags);
    figures.push(...(await withSystem(start, (system) => measure(system, encoding, options))));
  }
  return { figures, notes: [`One request at a time, with /healthz asked every ${HEALTH_CHECK_GAP_MS} ms meanwhile.`] };
}
