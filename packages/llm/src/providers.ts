// What differs between the kinds. The SDK's models are called directly, since the `ai` package above them is what
// downloads URLs, runs tools, prints warnings and knows a gateway. They read replies, and know which settings each
// model refuses. They never see the key or the messages: `wire` puts ours in the body, so that a run sends the same
// conversation as `requestBodyOf` gives to an application.
import type { LanguageModelV4 } from '@ai-sdk/provider';
import { RequestError } from '@spanhouse/model';
import type { ChatMessage, ModelConfig } from '@spanhouse/model/api';
import { anthropicBody, thinkingType } from './bodies/anthropic.ts';
import { geminiBody } from './bodies/gemini.ts';
import { openaiBody } from './bodies/openai.ts';
import { type Body, compact, schemaOf, stopsOf } from './bodies/shared.ts';
import type { ConnectionKind } from './settings.ts';

export type SdkModel = LanguageModelV4;
export type SdkOptions = Omit<Parameters<SdkModel['doGenerate']>[0], 'prompt'>;
/** With `baseURL` and `apiKey` given, the SDK reads nothing from the environment. */
export type SdkFactory = (settings: { baseURL: string; apiKey: string; fetch: typeof fetch }, id: string) => SdkModel;

export interface Prepared {
  options: SdkOptions;
  /** Fields that replace those of the SDK's body. */
  wire: Body;
  /** Settings that are left out, beside those of which the SDK warns. */
  dropped: string[];
}

export interface Provider {
  otelName: string;
  baseUrl?: string;
  keyVariables: string[];
  /** What the provider's own clients read, and Spanhouse does not. */
  baseUrlVariable?: string;
  keyHeader: string;
  load(): Promise<SdkFactory>;
  prepare(messages: ChatMessage[], config: ModelConfig & { model: string }): Prepared;
}

const setOf = (config: ModelConfig, ...names: string[]): string[] => names.filter((name) => config[name] !== undefined);

const samplingOf = (config: ModelConfig): SdkOptions => ({
  maxOutputTokens: config.max_tokens,
  temperature: config.temperature,
  topP: config.top_p,
  topK: config.top_k,
  stopSequences: stopsOf(config),
  seed: config.seed,
  frequencyPenalty: config.frequency_penalty,
  presencePenalty: config.presence_penalty,
});

function prepareAnthropic(chat: ChatMessage[], config: ModelConfig): Prepared {
  const { system, messages, tools, tool_choice } = anthropicBody(chat, config);
  const { thinking_budget: budget, tool_choice: choice, response_format: format, max_tokens } = config;
  const anthropic = compact({
    toolStreaming: false,
    effort: config.reasoning_effort,
    thinking: budget === undefined ? undefined : { type: thinkingType(budget), budgetTokens: budget },
  });
  const schema = schemaOf(config);
  return {
    options: {
      ...samplingOf(config),
      tools: config.tools?.map(({ function: { name, description, parameters, strict } }) => {
        return { type: 'function', name, description, strict, inputSchema: { type: 'object', ...parameters } };
      }),
      toolChoice:
        typeof choice === 'object' ? { type: 'tool', toolName: choice.function.name } : choice && { type: choice },
      responseFormat: format && format.type !== 'text' ? { type: 'json', schema } : undefined,
      providerOptions: { anthropic } as SdkOptions['providerOptions'],
    },
    // The SDK would add the thinking budget to `max_tokens`, and leave out the tools when none may be called.
    wire: compact({ system, messages, max_tokens, ...(choice === 'none' && !schema && { tools, tool_choice }) }),
    dropped: [],
  };
}

export const PROVIDERS: Record<ConnectionKind, Provider> = {
  openai: {
    otelName: 'openai',
    baseUrl: 'https://api.openai.com/v1',
    keyVariables: ['OPENAI_API_KEY'],
    baseUrlVariable: 'OPENAI_BASE_URL',
    keyHeader: 'authorization',
    load: () => import('@ai-sdk/openai').then((sdk) => (settings, id) => sdk.createOpenAI(settings).chat(id)),
    prepare(chat, config) {
      const { messages, tools, tool_choice, response_format } = openaiBody(chat, config);
      return {
        options: { ...samplingOf(config), providerOptions: { openai: { reasoningEffort: config.reasoning_effort } } },
        wire: { messages, tools, tool_choice, response_format },
        dropped: setOf(config, 'thinking_budget'),
      };
    },
  },
  anthropic: {
    otelName: 'anthropic',
    baseUrl: 'https://api.anthropic.com/v1',
    keyVariables: ['ANTHROPIC_API_KEY'],
    baseUrlVariable: 'ANTHROPIC_BASE_URL',
    keyHeader: 'x-api-key',
    load: () => import('@ai-sdk/anthropic').then((sdk) => (settings, id) => sdk.createAnthropic(settings)(id)),
    prepare: prepareAnthropic,
  },
  google: {
    otelName: 'gcp.gemini',
    baseUrl: 'https://generativelanguage.googleapis.com/v1beta',
    keyVariables: ['GEMINI_API_KEY', 'GOOGLE_API_KEY', 'GOOGLE_GENERATIVE_AI_API_KEY'],
    baseUrlVariable: 'GOOGLE_GEMINI_BASE_URL',
    keyHeader: 'x-goog-api-key',
    load: () => import('@ai-sdk/google').then((sdk) => (settings, id) => sdk.createGoogleGenerativeAI(settings)(id)),
    prepare(chat, config) {
      // The name goes into the URL's path as it is, and must not lead the key elsewhere.
      if (!/^(models\/|tunedModels\/)?[\w.-]+$/.test(config.model)) {
        throw new RequestError('bad_request', "A Gemini model's name has only letters, digits, dots and dashes");
      }
      return {
        // Only the raw chunks name the model that answered.
        options: { includeRawChunks: true },
        wire: { generationConfig: undefined, ...geminiBody(chat, config) },
        dropped: config.thinking_budget === undefined ? [] : setOf(config, 'reasoning_effort'),
      };
    },
  },
  'openai-compatible': {
    otelName: 'openai_compatible',
    keyVariables: [],
    keyHeader: 'authorization',
    async load() {
      const { createOpenAICompatible } = await import('@ai-sdk/openai-compatible');
      return (settings, id) => createOpenAICompatible({ ...settings, name: 'compatible', includeUsage: true })(id);
    },
    prepare: (chat, config) => ({
      options: {},
      wire: { ...openaiBody(chat, config), top_k: config.top_k },
      dropped: setOf(config, 'thinking_budget'),
    }),
  },
};
