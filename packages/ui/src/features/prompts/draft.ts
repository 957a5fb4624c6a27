import type { PromptContent } from '@spanhouse/features/prompts/contract';
import type { ChatMessage, ModelConfig } from '@spanhouse/model/api';

export type Entry = Exclude<PromptContent, string>[number];

/** A prompt that is being edited. Each entry has a key, so that its field keeps its state when others move. */
export interface Draft {
  content: string | { key: number; entry: Entry }[];
  config: ModelConfig;
}

let lastKey = 0;
export const newKey = (): number => ++lastKey;

export const BLANK: PromptContent = [
  { role: 'system', content: '' },
  { role: 'user', content: '' },
];

export const draftOf = (content: PromptContent, config: ModelConfig = {}): Draft => ({
  content: typeof content === 'string' ? content : content.map((entry) => ({ key: newKey(), entry })),
  config,
});

/** Some providers refuse an empty message, so a field that was left empty is left out. */
export function contentOf({ content }: Draft): PromptContent {
  if (typeof content === 'string') return content;
  const entries = content.map(({ entry }) => entry);
  const filled = entries.filter(
    (entry) => 'placeholder' in entry || entry.role === 'tool' || plainTextOf(entry) !== '',
  );
  return filled.length > 0 ? filled : entries;
}

/** Undefined for a message with images or tool calls, which is shown and edited as JSON. */
export const plainTextOf = ({ content, tool_calls }: ChatMessage): string | undefined =>
  typeof content === 'string' && !tool_calls?.length ? content : undefined;
