import type { ChatMessage, ModelConfig } from '@spanhouse/model/api';
import { type Body, compact, unlessEmpty } from './shared.ts';

/** These refuse `max_tokens`, which is the only name that some compatible servers know. */
const REASONING_MODEL = /^(ft:)?(o\d|gpt-([5-9]|\d\d(?!-turbo)))/;

export function openaiBody(messages: ChatMessage[], config: ModelConfig): Body {
  const { model, response_format: format } = config;
  const tools = unlessEmpty(config.tools);
  return compact({
    model,
    messages: messages.map(({ role, content, name, tool_calls, tool_call_id }) => {
      const calls = unlessEmpty(tool_calls);
      return compact({ role, content: content ?? (calls ? null : ''), name, tool_calls: calls, tool_call_id });
    }),
    temperature: config.temperature,
    top_p: config.top_p,
    [REASONING_MODEL.test(model ?? '') ? 'max_completion_tokens' : 'max_tokens']: config.max_tokens,
    stop: config.stop,
    seed: config.seed,
    frequency_penalty: config.frequency_penalty,
    presence_penalty: config.presence_penalty,
    reasoning_effort: config.reasoning_effort,
    tools,
    tool_choice: tools && config.tool_choice,
    response_format:
      format?.type === 'json_schema'
        ? { ...format, json_schema: { ...format.json_schema, name: format.json_schema.name ?? 'response' } }
        : format,
  });
}
