import { type Json, parseJsonExact } from '@spanhouse/model';
import type { ChatMessage, ToolCall } from '@spanhouse/model/api';
import { canonicalJson } from '../core/json-values.ts';

function keyOf(name: string, argumentsText: string): string {
  let value: Json = argumentsText;
  try {
    // Some libraries record JSON inside a string of JSON.
    for (let depth = 0; typeof value === 'string' && depth < 2; depth++) value = parseJsonExact(value || '{}');
  } catch {}
  return canonicalJson([name, value]);
}

/** What each tool answered, by its name and arguments. Neither the order of keys nor the id of a call matters. */
export class ToolResults {
  private readonly results = new Map<string, string[]>();

  /** Each model call of a loop repeats the conversation so far, so the longest list of answers counts. */
  addConversation(messages: readonly ChatMessage[]): void {
    const asked = new Map<string, string>();
    const answers = new Map<string, string[]>();
    for (const { tool_calls = [], tool_call_id = '', role, content } of messages) {
      for (const { id, function: called } of tool_calls) asked.set(id, keyOf(called.name, called.arguments));
      const key = role === 'tool' && asked.get(tool_call_id);
      if (key) answers.getOrInsert(key, []).push(String(content));
    }
    this.keepLonger(answers);
  }

  /** The model saw what its messages hold, so these only fill in what those lack. */
  addSpans(spans: readonly { name: string; input: string; output: string }[]): void {
    const answers = new Map<string, string[]>();
    for (const { name, input, output } of spans) {
      const key = keyOf(name, input);
      if (!this.results.has(key)) answers.getOrInsert(key, []).push(output);
    }
    this.keepLonger(answers);
  }

  get all(): string[] {
    return [...this.results.values()].flat();
  }

  /** Each recorded answer is given once, in order: a tool that was polled twice says nothing about a third time. */
  take({ function: called }: ToolCall): string | undefined {
    return this.results.get(keyOf(called.name, called.arguments))?.shift();
  }

  private keepLonger(answers: Map<string, string[]>): void {
    for (const [key, list] of answers) {
      if (list.length > (this.results.get(key)?.length ?? 0)) this.results.set(key, list);
    }
  }
}
