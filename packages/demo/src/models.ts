export interface Model {
  provider: string;
  host: string;
  /** The name that a request gives, and the exact one that the response gives back. */
  name: string;
  version: string;
  idPrefix: string;
  firstTokenMs: number;
  tokensPerSecond: number;
  /** With `explicit` caching the provider also bills the tokens that a call writes to the cache. */
  caching?: 'automatic' | 'explicit';
  reasons?: boolean;
}

const openai = { provider: 'openai', host: 'api.openai.com', idPrefix: 'chatcmpl-', caching: 'automatic' } as const;
const anthropic = {
  provider: 'anthropic',
  host: 'api.anthropic.com',
  idPrefix: 'msg_01',
  caching: 'explicit',
} as const;

export const MODELS = {
  gptMini: {
    ...openai,
    name: 'gpt-4.1-mini',
    version: 'gpt-4.1-mini-2025-04-14',
    firstTokenMs: 420,
    tokensPerSecond: 85,
  },
  gpt5: {
    ...openai,
    name: 'gpt-5',
    version: 'gpt-5-2025-08-07',
    firstTokenMs: 900,
    tokensPerSecond: 110,
    reasons: true,
  },
  sonnet: {
    ...anthropic,
    name: 'claude-sonnet-4-5',
    version: 'claude-sonnet-4-5-20250929',
    firstTokenMs: 950,
    tokensPerSecond: 60,
  },
  haiku: {
    ...anthropic,
    name: 'claude-haiku-4-5',
    version: 'claude-haiku-4-5-20251001',
    firstTokenMs: 480,
    tokensPerSecond: 120,
  },
  gemini: {
    provider: 'gcp.gemini',
    host: 'generativelanguage.googleapis.com',
    name: 'gemini-2.5-flash',
    version: 'gemini-2.5-flash',
    idPrefix: '',
    firstTokenMs: 380,
    tokensPerSecond: 190,
  },
  /** In no price list, so its calls show as unpriced. */
  selfHosted: {
    provider: 'vllm',
    host: 'inference.internal',
    name: 'ticket-classifier-8b',
    version: 'ticket-classifier-8b',
    idPrefix: 'cmpl-',
    firstTokenMs: 70,
    tokensPerSecond: 140,
  },
} satisfies Record<string, Model>;

export const tokensIn = (text: string): number => Math.ceil(text.length / 3.8);
