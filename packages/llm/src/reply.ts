import type { ToolCall } from '@spanhouse/model/api';
import type { SdkModel } from './providers.ts';
import type { FinishReason, Generation, Usage } from './types.ts';

/** A whole reply as the SDK gives it. A stream is gathered into the same shape. */
export type SdkReply = Awaited<ReturnType<SdkModel['doGenerate']>>;

const FINISH_REASONS: Record<SdkReply['finishReason']['unified'], FinishReason> = {
  stop: 'stop',
  length: 'length',
  'tool-calls': 'tool_calls',
  'content-filter': 'content_filter',
  error: 'error',
  interrupted: 'error',
  other: 'other',
};

/** The providers' names for each count. */
const REPORTED_AS: Record<keyof Usage, RegExp> = {
  inputTokens: /"(prompt_tokens|input_tokens|promptTokenCount)":\d/,
  outputTokens: /"(completion_tokens|output_tokens|candidatesTokenCount|thoughtsTokenCount)":\d/,
  cacheReadTokens: /"(cached_tokens|cache_read_input_tokens|cachedContentTokenCount)":\d/,
  cacheWriteTokens: /"(cache_write_tokens|cache_creation_input_tokens)":\d/,
  reasoningTokens: /"(reasoning_tokens|thinking_tokens|thoughtsTokenCount)":\d/,
};

/** The SDK adds the counts up alike for every provider, but gives 0 for one that was not reported. */
function usageOf({ inputTokens: input, outputTokens: output, raw }: SdkReply['usage']): Usage {
  const reported = JSON.stringify(raw ?? {});
  const count = (name: keyof Usage, value?: number): number | null =>
    value || (value === 0 && REPORTED_AS[name].test(reported) ? 0 : null);
  // Some compatible servers leave reasoning out of `completion_tokens`, which their total gives away.
  const withReasoning = Number(raw?.completion_tokens) + (output.reasoning ?? 0);
  const isApart = raw?.total_tokens === Number(raw?.prompt_tokens) + withReasoning;
  return {
    inputTokens: count('inputTokens', input.total),
    outputTokens: count('outputTokens', isApart ? withReasoning : output.total),
    cacheReadTokens: count('cacheReadTokens', input.cacheRead),
    cacheWriteTokens: count('cacheWriteTokens', input.cacheWrite),
    reasoningTokens: count('reasoningTokens', output.reasoning),
  };
}

function warningOf(warning: SdkReply['warnings'][number]): string {
  if ('message' in warning) return warning.message;
  const setting = warning.feature.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  return warning.details ?? `${setting} is not supported, and was not sent`;
}

export function generationOf(
  reply: SdkReply,
  dropped: string[],
): Omit<Generation, 'startedAt' | 'firstTokenMs' | 'durationMs'> {
  const texts = { text: '', reasoning: '' };
  const calls: ToolCall[] = [];
  for (const part of reply.content) {
    if (part.type === 'text' || part.type === 'reasoning') texts[part.type] += part.text;
    if (part.type === 'tool-call') {
      calls.push({ id: part.toolCallId, type: 'function', function: { name: part.toolName, arguments: part.input } });
    }
  }
  const { id, modelId, body } = reply.response ?? {};
  const warnings: SdkReply['warnings'] = [
    ...dropped.map((feature) => ({ type: 'unsupported' as const, feature })),
    // `max_tokens` is always sent as it was set.
    ...reply.warnings.filter((warning) => warning.type !== 'unsupported' || warning.feature !== 'maxOutputTokens'),
  ];
  return {
    message:
      calls.length > 0
        ? { role: 'assistant', content: texts.text || null, tool_calls: calls }
        : { role: 'assistant', content: texts.text },
    reasoning: texts.reasoning || null,
    finishReason: FINISH_REASONS[reply.finishReason.unified],
    usage: usageOf(reply.usage),
    responseModel: modelId ?? (body as { modelVersion?: string } | undefined)?.modelVersion ?? null,
    responseId: id ?? null,
    warnings: warnings.map(warningOf),
  };
}
