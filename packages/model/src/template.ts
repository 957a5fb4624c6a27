// The syntax of a prompt's variables, which the server and the web UI share.
import type { ChatMessage } from './api/index.ts';

/** Only an identifier in double braces. All else, such as JSON or Jinja, is text. */
export const VARIABLE = /\{\{ *([\p{L}_][\p{L}\p{N}_]*) *\}\}/gu;

export function mapText(message: ChatMessage, change: (text: string) => string): ChatMessage {
  const { content } = message;
  if (!Array.isArray(content)) return { ...message, content: content && change(content) };
  const parts = content.map((part) =>
    part.type === 'text'
      ? { ...part, text: change(part.text) }
      : { ...part, image_url: { url: change(part.image_url.url) } },
  );
  return { ...message, content: parts };
}

export const asMessages = <Entry>(content: string | Entry[]): (Entry | ChatMessage)[] =>
  typeof content === 'string' ? [{ role: 'user', content }] : content;

/** Variables and placeholders, in the order of their first use. */
export function variablesOf(content: string | (ChatMessage | { placeholder: string })[]): string[] {
  const names = new Set<string>();
  const collect = (text: string): string => {
    for (const [, name] of text.matchAll(VARIABLE)) names.add(name as string);
    return text;
  };
  for (const entry of asMessages(content)) {
    if ('placeholder' in entry) names.add(entry.placeholder);
    else mapText(entry, collect);
  }
  return [...names];
}

/** Messages that were sent already, as a template that renders to them. Each spelling of a variable gets its own name. */
export function asTemplate(messages: ChatMessage[]): { content: ChatMessage[]; variables: Record<string, string> } {
  const taken = new Set(variablesOf(messages));
  const spellings = new Map<string, string>();
  const rename = (spelling: string, name: string): string => {
    let own = name;
    for (let count = 2; spellings.get(own) !== spelling; own = `${name}_${count++}`) {
      if (spellings.has(own) || (own !== name && taken.has(own))) continue;
      spellings.set(own, spelling);
      break;
    }
    return own === name ? spelling : `{{${own}}}`;
  };
  const content = messages.map((message) => mapText(message, (text) => text.replace(VARIABLE, rename)));
  return { content, variables: Object.fromEntries(spellings) };
}
