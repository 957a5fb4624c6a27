import { errorMessage, RequestError } from '@spanhouse/model';
import { savedTime } from '@spanhouse/model/api';
import { copyRulesOf, recordDerivedTrace } from '../copies/index.ts';
import { actorOf, type Call } from '../core/operation.ts';
import { readContextOf } from '../core/reading.ts';
import { type Services, stateOf } from '../core/services.ts';
import { newTraceId, type OwnSpan, storeSpans } from '../runs/index.ts';
import { Replay, type ReplayMode, type ReplayResult, type replayTrace } from './contract.ts';
import { saveReplay } from './history.ts';
import { live } from './live.ts';
import { mocked } from './mocked.ts';
import type { Mode } from './plan.ts';
import { Gaps, Recording } from './recording.ts';
import { withModel } from './with-model.ts';

const MODES: Record<ReplayMode, Mode> = { call: withModel, hybrid: withModel, mocked, live };
/** Each call of a loop holds the whole conversation, so all of them could be too much for one request. */
const SPANS_PER_REQUEST = 8;

async function store(services: Services, project: string, spans: OwnSpan[]): Promise<void> {
  const batches = Array.from({ length: Math.ceil(spans.length / SPANS_PER_REQUEST) }, (_, at) =>
    spans.slice(at * SPANS_PER_REQUEST, (at + 1) * SPANS_PER_REQUEST),
  );
  for (const batch of batches) await storeSpans(services, project, batch);
}

export async function runReplay(call: Call<typeof replayTrace>, services: Services): Promise<ReplayResult> {
  const { project, params, body: options } = call;
  stateOf(services);
  if (!(await copyRulesOf(services, project)).storeContent) {
    throw new RequestError(
      'bad_request',
      'this project has store_content: false, so its traces hold no content to replay',
    );
  }
  const recording = await Recording.load(await readContextOf(call, services), params.trace_id, options.span_id);
  const [traceId, gaps] = [newTraceId(), new Gaps()];
  const run = await MODES[options.mode]({
    services,
    project,
    options,
    recording,
    gaps,
    traceId,
    signal: call.caller.signal,
  });
  const warnings = gaps.settle(options.allow_incomplete || options.mode === 'mocked');
  await recordDerivedTrace(services, project, traceId, [recording.traceId]);

  const startMs = Date.now();
  const { spans, ...outcome } = await run();
  const result: ReplayResult = {
    trace_id: traceId,
    source_trace_id: recording.traceId,
    source_span_id: recording.top.span_id,
    mode: options.mode,
    model: null,
    prompt: null,
    model_calls: 0,
    tool_calls: 0,
    cost_usd: null,
    duration_ms: Date.now() - startMs,
    created_by: actorOf(call),
    created_at: savedTime(startMs),
    unrecorded_call: null,
    ...outcome,
    reason: outcome.reason ?? null,
    warnings: [...new Set([...warnings, ...(outcome.warnings ?? [])])],
  };
  const root = spans[0] as OwnSpan;
  root.error ??= outcome.reason ?? undefined;
  root.endMs = Math.max(...spans.map((span) => span.endMs));
  Object.assign(root.attributes, {
    'tag.tags': ['replay'],
    'spanhouse.replay.of': recording.traceId,
    'spanhouse.replay.mode': options.mode,
    'spanhouse.run.by': result.created_by,
  });
  // The answer may have been paid for, so it is given even when it cannot be kept.
  try {
    await store(services, project, spans);
    await saveReplay(services, project, Replay.parse(result));
  } catch (error) {
    result.warnings.push(`this replay could not be stored: ${errorMessage(error)}`);
  }
  return result;
}
