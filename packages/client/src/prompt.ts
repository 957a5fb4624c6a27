import type { Reply } from './http.ts';

export type PromptVersion = Reply<'GET /prompts/:name'>;
export type PromptContent = PromptVersion['content'];
export type ChatMessage = Exclude<Exclude<PromptContent, string>[number], { placeholder: string }>;
export type Variables = Record<string, unknown>;

export interface Fallback {
  content: PromptContent;
  config?: PromptVersion['config'];
}

interface Schema {
  default?: unknown;
  properties?: Record<string, Schema>;
}

const VARIABLE = /\{\{ *([\p{L}_][\p{L}\p{N}_]*) *\}\}/gu;

function withDefaults(value: unknown, { properties }: Schema): unknown {
  if (!properties || Object.prototype.toString.call(value) !== '[object Object]') return value;
  const filled = new Map(Object.entries(value as Variables));
  for (const [name, schema] of Object.entries(properties)) {
    filled.set(name, withDefaults(filled.get(name) === undefined ? schema.default : filled.get(name), schema));
  }
  return Object.fromEntries(filled);
}

/** One version of a prompt. It renders here, as the server would, so that it works while the server is down. */
export class Prompt {
  readonly content: PromptContent;
  readonly config: PromptVersion['config'];
  /** Null for a fallback. */
  readonly version: number | null;
  /** Set these on the span of the model call, or on a span above it, to tie the call to this version. */
  readonly attributes: Record<string, string>;
  readonly #schema: Schema;

  constructor(
    readonly name: string,
    source: Fallback & Partial<PromptVersion>,
  ) {
    // Copies, because the source stays in the cache.
    this.content = structuredClone(source.content);
    this.config = structuredClone(source.config ?? {});
    this.version = source.version ?? null;
    this.attributes = { 'gen_ai.prompt.name': name, 'gen_ai.prompt.version': String(this.version ?? 'fallback') };
    this.#schema = source.variables_schema ?? {};
  }

  /** Fills in a text prompt. */
  text(variables: Variables = {}): string {
    if (typeof this.content !== 'string') throw new TypeError(`${this.name} is a chat prompt; use messages()`);
    return this.messages(variables)[0]?.content as string;
  }

  /** Fills in a prompt as messages in OpenAI's shape. Text becomes one user message. */
  messages<Message = ChatMessage>(variables: Variables = {}): Message[] {
    const values = withDefaults(variables, this.#schema) as Variables;
    const missing = new Set<string>();
    const lookUp = (name: string): unknown => {
      if (Object.hasOwn(values, name) && values[name] != null) return values[name];
      missing.add(name);
      return [];
    };
    const fill = (text: string): string =>
      text.replace(VARIABLE, (_, name: string) => {
        const value = lookUp(name);
        return typeof value === 'string' ? value : JSON.stringify(value);
      });
    const entries = typeof this.content === 'string' ? [{ role: 'user', content: this.content }] : this.content;
    const messages = entries.flatMap((entry): unknown => {
      if ('placeholder' in entry) {
        const value = lookUp(entry.placeholder);
        if (Array.isArray(value)) return value;
        throw new TypeError(`the variable ${entry.placeholder} must be a list of {role, content}`);
      }
      const { content } = entry;
      if (!Array.isArray(content)) return { ...entry, content: content && fill(content) };
      const parts = content.map((part) =>
        part.type === 'text'
          ? { ...part, text: fill(part.text) }
          : { ...part, image_url: { url: fill(part.image_url.url) } },
      );
      return { ...entry, content: parts };
    });
    if (missing.size === 0) return messages as Message[];
    throw new TypeError(`missing variable${missing.size > 1 ? 's' : ''}: ${[...missing].join(', ')}`);
  }
}
