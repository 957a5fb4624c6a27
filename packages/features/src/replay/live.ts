import { type Json, parseJsonExact, RequestError } from '@spanhouse/model';
import { EndpointError, type EndpointReply } from '../core/endpoints.ts';
import { readExchange } from '../datasets/index.ts';
import { newSpanId } from '../runs/index.ts';
import type { Mode } from './plan.ts';

const asText = (value: Json): string | null =>
  typeof value === 'string' || value === null ? value : JSON.stringify(value);

/** The reply's `output`, or the whole reply if it has none. */
function outputOf({ text }: EndpointReply): Json {
  try {
    const reply = parseJsonExact(text);
    return reply !== null && typeof reply === 'object' && 'output' in reply ? (reply.output ?? null) : reply;
  } catch {
    return text;
  }
}

/** Posts the input to the application, whose own spans join the new trace through `traceparent`. */
export const live: Mode = async ({ services, project, options, recording, gaps, traceId, signal }) => {
  const { endpoint: name, span_id, model, prompt, variables, config } = options;
  if (!name)
    throw new RequestError('bad_request', "endpoint: the mode live needs the name of the application's endpoint");
  const endpoint = services.endpoints.get(project, name);
  const { input, output: recorded } = await readExchange(recording.context, recording.traceId, span_id);
  if (input === null)
    throw new RequestError('bad_request', 'the trace holds no input; its library may not record content');
  gaps.lookAt('the input', input);

  return async () => {
    const [spanId, startMs] = [newSpanId(), Date.now()];
    const body = { input, replay: { trace_id: recording.traceId, span_id, model, prompt, variables, config } };
    let output: string | null = null;
    let reason: string | undefined;
    try {
      const reply = await endpoint.post({
        id: traceId,
        body,
        headers: { traceparent: `00-${traceId}-${spanId}-01` },
        signal,
      });
      if (reply.status >= 200 && reply.status < 300) output = asText(outputOf(reply));
      else reason = `the endpoint ${name} answered ${reply.status}: ${reply.text.slice(0, 500)}`;
    } catch (error) {
      if (!(error instanceof EndpointError || signal.aborted)) throw error;
      reason = signal.aborted ? 'the replay was cancelled' : (error as EndpointError).message;
    }
    const attributes = { 'spanhouse.type': 'chain', 'input.value': asText(input), 'output.value': output };
    return {
      status: reason ? 'error' : 'done',
      reason,
      output,
      recorded_output: asText(recorded),
      spans: [{ traceId, spanId, name: `replay ${recording.top.name}`, startMs, endMs: Date.now(), attributes }],
    };
  };
};
