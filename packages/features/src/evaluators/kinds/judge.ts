import { ProviderError } from '@spanhouse/llm';
import { errorMessage } from '@spanhouse/model';
import type { ModelConfig } from '@spanhouse/model/api';
import { recordDerivedTrace } from '../../copies/index.ts';
import { asRequestError, callModel, newSpanId, newTraceId, type OwnSpan, storeSpans } from '../../runs/index.ts';
import type { ConfigOf } from '../contract.ts';
import { judgeMessages } from './judge-prompt.ts';
import { parseRuling } from './judge-reply.ts';
import type { Context, Kind, Verdict } from './kind.ts';

/** How often the judge is asked for a reply that can be read. The connection retries its own failures. */
const ATTEMPTS = 3;

const formatOf = (labels: string[]): ModelConfig['response_format'] => ({
  type: 'json_schema',
  json_schema: {
    name: 'verdict',
    strict: true,
    schema: {
      type: 'object',
      properties: { reason: { type: 'string' }, label: { type: 'string', enum: labels } },
      required: ['reason', 'label'],
      additionalProperties: false,
    },
  },
});

type Messages = Awaited<ReturnType<typeof judgeMessages>>;

/** Adds a span to `spans` for each call, below the first. */
async function ask(
  config: ConfigOf<'judge'>,
  question: Messages,
  spans: [OwnSpan, ...OwnSpan[]],
  context: Context,
): Promise<Verdict> {
  const { services, project, signal, mode = 'background', onWait, receipt } = context;
  const connection = services.connections.get(project, config.connection);
  const labels = Object.keys(config.labels);
  const reminder = `Answer with only one JSON object, with "reason" and then "label", one of ${JSON.stringify(labels)}.`;
  let messages = question;
  let isStructured = true;
  for (let replies = 0; ;) {
    const { span, generation, costUsd, error } = await callModel(services, {
      project,
      connection,
      model: config.model,
      messages,
      config: { ...config.parameters, ...(isStructured && { response_format: formatOf(labels) }) },
      traceId: spans[0].traceId,
      parentSpanId: spans[0].spanId,
      mode,
      signal,
      onRetry: (cause) => onWait?.(errorMessage(asRequestError(cause, connection))),
    });
    spans.push(span);
    if (!generation) {
      // Some models refuse structured output, and each server says so in other words.
      const isRefused = error instanceof ProviderError && (error.status === 400 || error.status === 422);
      if (!isStructured || !isRefused) throw asRequestError(error, connection);
      isStructured = false;
      continue;
    }
    receipt.costUsd = receipt.costUsd === null || costUsd === null ? null : receipt.costUsd + costUsd;
    const reply = generation.message.content ?? '';
    receipt.evidence = reply;
    const ruling = parseRuling(reply, labels);
    if (ruling)
      return { value: config.labels[ruling.label] as number, reason: ruling.reason || ruling.label, evidence: reply };
    if (++replies === ATTEMPTS) {
      const hint = generation.finishReason === 'length' ? '; it was cut off, so raise parameters.max_tokens' : '';
      throw new Error(`the judge's reply had no single label of ${labels.join(', ')} in ${ATTEMPTS} attempts${hint}`);
    }
    const [instructions, data] = question as [Messages[0], Messages[0]];
    messages = [instructions, { role: 'user', content: `${data.content}\n\n${reminder}` }];
  }
}

export const judge: Kind<'judge'> = {
  check: (config, { services, project }) => services.connections.get(project, config.connection),
  async score(config, testCase, context) {
    const { services, project, evaluator, receipt } = context;
    const question = await judgeMessages(config, testCase);
    const traceId = newTraceId();
    await recordDerivedTrace(services, project, traceId, testCase.traceIds ?? []);
    receipt.judgeTraceId = traceId;
    const root: OwnSpan = {
      traceId,
      spanId: newSpanId(),
      name: `judge ${evaluator.name}`,
      startMs: Date.now(),
      endMs: 0,
      attributes: {
        'openinference.span.kind': 'EVALUATOR',
        'tag.tags': ['judge'],
        'spanhouse.evaluator.name': evaluator.name,
        'spanhouse.evaluator.version': String(evaluator.version),
        'spanhouse.judged.trace_id': testCase.traceIds?.[0],
      },
    };
    const spans: [OwnSpan, ...OwnSpan[]] = [root];
    try {
      return await ask(config, question, spans, context);
    } catch (error) {
      root.error = context.signal.aborted ? 'cancelled' : errorMessage(error);
      throw error;
    } finally {
      root.endMs = Date.now();
      // The verdict has been paid for, so it is kept without its trace.
      await storeSpans(services, project, spans).catch((error: unknown) => {
        receipt.judgeTraceId = null;
        services.logger.warn({ project, cause: errorMessage(error) }, "a judge's trace could not be stored");
      });
    }
  },
};
