import { asTemplate } from '@spanhouse/model/template';
import type { Feature } from '../core/feature.ts';
import { defineOperation } from '../core/operation.ts';
import { readContextOf } from '../core/reading.ts';
import { readSpanDetail } from '../traces/index.ts';
import { createRun, getTracedCall } from './contract.ts';
import { startRun } from './run.ts';
import { tracedCallOf } from './traced-call.ts';

export { asRequestError, callModel, type ModelCall } from './model-call.ts';
export { newSpanId, newTraceId, type OwnAttributes, type OwnSpan, storeSpans } from './own-spans.ts';
export { toChatMessages, tracedCallOf } from './traced-call.ts';

/** Room for a conversation with images. */
const MAX_BODY_BYTES = 16 * 1024 * 1024;

export const runs: Feature = {
  operations: [
    defineOperation(createRun, startRun, { isLong: true, maxBodyBytes: MAX_BODY_BYTES }),
    defineOperation(getTracedCall, async (call, services) => {
      const { reader, mapper } = await readContextOf(call, services);
      const traced = tracedCallOf(await readSpanDetail(reader, mapper, call.params.trace_id, call.params.span_id));
      return { ...traced, ...asTemplate(traced.content) };
    }),
  ],
};
