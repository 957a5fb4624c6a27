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
  textsOf,
  unlessEmpty,
} from './shared.ts';

const BEFORE_GEMINI_3 = /gemini-[12]\b/;
/** Gemini 3 refuses an earlier function call without a signature. This is Google's stand-in for one. */
const NO_SIGNATURE = 'skip_thought_signature_validator';
/** Older models have no levels. These are the budgets of Google's own OpenAI-compatible API. */
const EFFORT_BUDGETS = new Map(Object.entries({ none: 0, minimal: 1024, low: 1024, medium: 8192, high: 24_576 }));
const MODES = { auto: 'AUTO', none: 'NONE', required: 'ANY' };

function partOf(part: ContentPart): Body {
  if (part.type === 'text') return { text: part.text };
  const { url } = part.image_url;
  const image = inlineImage(url);
  if (image) return { inlineData: { mimeType: image.mediaType, data: image.data } };
  const extension = /\.(png|webp|gif|heic|heif)(?:$|[?#])/i.exec(url)?.[1]?.toLowerCase();
  return { fileData: { mimeType: `image/${extension ?? 'jpeg'}`, fileUri: url } };
}

function thinkingOf({ thinking_budget, reasoning_effort: effort }: ModelConfig, isOld: boolean): Body | undefined {
  const budget = thinking_budget ?? (effort && (isOld || effort === 'none') ? EFFORT_BUDGETS.get(effort) : undefined);
  return unlessEmpty(compact(budget === undefined ? { thinkingLevel: effort } : { thinkingBudget: budget }));
}

/** The model is not in it, since it is part of the URL. */
export function geminiBody(messages: ChatMessage[], config: ModelConfig): Body {
  const isOld = BEFORE_GEMINI_3.test(config.model ?? '');
  const toolNames = new Map<string | undefined, string>();
  const { system, turns } = conversationOf(messages, (message) => {
    if (message.role === 'tool') {
      const id = message.tool_call_id;
      const name = toolNames.get(id) ?? message.name;
      if (!name) throw new RequestError('bad_request', 'A tool message needs the tool_call_id of an earlier call');
      const images = partsOf(message).filter((part) => part.type !== 'text');
      const response = { output: textsOf(message).join('\n') };
      return [{ functionResponse: compact({ id, name, response }) }, ...images.map(partOf)];
    }
    const parts = partsOf(message).map(partOf);
    for (const call of message.tool_calls ?? []) {
      toolNames.set(call.id, call.function.name);
      const functionCall = { id: call.id, name: call.function.name, args: argumentsOf(call) };
      parts.push(isOld ? { functionCall } : { functionCall, thoughtSignature: NO_SIGNATURE });
    }
    return parts;
  });
  const { tool_choice: choice, response_format: format } = config;
  const declarations = unlessEmpty(config.tools)?.map(({ function: { name, description, parameters } }) =>
    compact({ name, description, parametersJsonSchema: parameters }),
  );
  const calling =
    typeof choice === 'object'
      ? { mode: 'ANY', allowedFunctionNames: [choice.function.name] }
      : choice && { mode: MODES[choice] };
  return compact({
    systemInstruction: system.length > 0 ? { parts: system.map((text) => ({ text })) } : undefined,
    contents: turns.map(({ isUser, parts }) => ({ role: isUser ? 'user' : 'model', parts })),
    tools: declarations && [{ functionDeclarations: declarations }],
    toolConfig: declarations && calling && { functionCallingConfig: calling },
    generationConfig: unlessEmpty(
      compact({
        temperature: config.temperature,
        topP: config.top_p,
        topK: config.top_k,
        maxOutputTokens: config.max_tokens,
        stopSequences: stopsOf(config),
        seed: config.seed,
        frequencyPenalty: config.frequency_penalty,
        presencePenalty: config.presence_penalty,
        responseMimeType: format && format.type !== 'text' ? 'application/json' : undefined,
        responseJsonSchema: schemaOf(config),
        thinkingConfig: thinkingOf(config, isOld),
      }),
    ),
  });
}
