import { RequestError } from '@spanhouse/model';
import type { ChatMessage, ContentPart, ModelConfig } from '@spanhouse/model/api';
import {
  argumentsOf,
  type Body,
  compact,
  conversationOf,
  inlineImage,
  partsOf,
  schemaOf,
  stopsOf,
  unlessEmpty,
} from './shared.ts';

/** The API requires a limit, and every model allows this one. */
const DEFAULT_MAX_TOKENS = 4096;
const CHOICES = { auto: 'auto', none: 'none', required: 'any' };

/** Other providers' ids may hold characters that Anthropic refuses. */
const toolUseId = (id: string): string => id.replace(/[^\w-]/g, '_');

function blockOf(part: ContentPart): Body {
  if (part.type === 'text') return { type: 'text', text: part.text };
  const { url } = part.image_url;
  const image = inlineImage(url);
  const source = image ? { type: 'base64', media_type: image.mediaType, data: image.data } : { type: 'url', url };
  return { type: 'image', source };
}

function blocksOf(message: ChatMessage): Body[] {
  const blocks = partsOf(message).map(blockOf);
  if (message.role === 'tool') {
    if (!message.tool_call_id) throw new RequestError('bad_request', 'A tool message needs a tool_call_id');
    const content = typeof message.content === 'string' ? message.content : blocks;
    return [{ type: 'tool_result', tool_use_id: toolUseId(message.tool_call_id), content }];
  }
  for (const call of message.tool_calls ?? []) {
    blocks.push({ type: 'tool_use', id: toolUseId(call.id), name: call.function.name, input: argumentsOf(call) });
  }
  return blocks;
}

/** As for Gemini, 0 turns thinking off and -1 leaves it to the model. */
export const thinkingType = (budget: number): string => (budget > 0 ? 'enabled' : budget < 0 ? 'adaptive' : 'disabled');

export function anthropicBody(messages: ChatMessage[], config: ModelConfig): Body {
  const { system, turns } = conversationOf(messages, blocksOf);
  const { thinking_budget: budget, tool_choice: choice } = config;
  const tools = unlessEmpty(config.tools);
  const schema = schemaOf(config);
  return compact({
    model: config.model,
    max_tokens: config.max_tokens ?? DEFAULT_MAX_TOKENS + Math.max(budget ?? 0, 0),
    system: unlessEmpty(system.map((text) => ({ type: 'text', text }))),
    messages: turns.map(({ isUser, parts }) => ({ role: isUser ? 'user' : 'assistant', content: parts })),
    temperature: config.temperature,
    top_p: config.top_p,
    top_k: config.top_k,
    stop_sequences: stopsOf(config),
    thinking:
      budget === undefined ? undefined : { type: thinkingType(budget), ...(budget > 0 && { budget_tokens: budget }) },
    output_config: unlessEmpty(
      compact({ effort: config.reasoning_effort, format: schema && { type: 'json_schema', schema } }),
    ),
    tools: tools?.map(({ function: { name, description, parameters, strict } }) =>
      compact({ name, description, input_schema: { type: 'object', ...parameters }, strict }),
    ),
    tool_choice:
      tools &&
      choice &&
      (typeof choice === 'string' ? { type: CHOICES[choice] } : { type: 'tool', name: choice.function.name }),
  });
}
