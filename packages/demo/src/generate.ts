import { coding } from './apps/coding.ts';
import { research } from './apps/research.ts';
import { support } from './apps/support.ts';
import { triage } from './apps/triage.ts';
import { wikiSearch } from './apps/wiki-search.ts';
import type { DraftAttributes, DraftSpan } from './draft.ts';
import { Random } from './random.ts';
import { attempt, Trace } from './trace.ts';
import type { App } from './visit.ts';

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
const DAY_MS = 24 * HOUR_MS;
/** No visit lasts this long, so none ends in the future. */
const VISIT_ROOM_MS = 8 * MINUTE_MS;
const USERS = 60;

const APPS: readonly (readonly [App, weight: number])[] = [
  [support, 9],
  [research, 3],
  [wikiSearch, 2],
  [coding, 3],
  [triage, 3],
];

export interface DemoOptions {
  traces: number;
  days: number;
  seed: number;
  nowMs: number;
}

/** How long ago a visit began. Traffic follows a daily wave that peaks now, and the last hour is never empty. */
function visitAge(random: Random, rangeMs: number): number {
  if (random.chance(0.05)) return random.float(VISIT_ROOM_MS, HOUR_MS);
  for (;;) {
    const ageMs = random.float(VISIT_ROOM_MS, rangeMs);
    if (random.chance(0.6 + 0.4 * Math.cos((2 * Math.PI * ageMs) / DAY_MS))) return ageMs;
  }
}

const resourceOf = (app: App, environment: string, afterRelease: boolean): DraftAttributes => ({
  'service.name': app.service,
  'service.version': afterRelease ? '2.4.0' : '2.3.1',
  'deployment.environment.name': environment,
  'telemetry.sdk.name': 'opentelemetry',
  'telemetry.sdk.language': app.language,
});

/** The spans of each trace. A seed always gives the same traces, at the same distance from `nowMs`. */
export function* demoTraces({ traces, days, seed, nowMs }: DemoOptions): Generator<DraftSpan[]> {
  const random = new Random(seed);
  const rangeMs = days * DAY_MS;
  const users = Array.from({ length: USERS }, () => `usr_${random.hex(10)}`);

  for (let made = 0; made < traces;) {
    const app = random.weighted(APPS);
    const ageMs = visitAge(random, rangeMs);
    const afterRelease = ageMs < rangeMs / 2;
    // For a while the providers' rate limits bite, which gives the error charts something to show.
    const overload = Math.abs(ageMs / rangeMs - 0.29) < 0.015 ? 0.45 : 0.006;
    const resource = resourceOf(app, random.chance(0.12) ? 'staging' : 'production', afterRelease);
    // Squaring makes a few users much busier than the rest.
    const userId = users[Math.floor(random.float() ** 2 * USERS)] as string;
    const turns = app.script({ random, userId, afterRelease, sessionId: `ses_${random.hex(12)}` });

    let startMs = nowMs - ageMs;
    for (const turn of turns.slice(0, traces - made)) {
      const trace = new Trace(random, resource, startMs, overload);
      const failure = attempt(() => turn(trace));
      made++;
      yield trace.spans;
      if (failure) break;
      startMs = trace.nowMs + random.float(8000, MINUTE_MS);
    }
  }
}
