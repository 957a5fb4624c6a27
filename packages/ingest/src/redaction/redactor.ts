import type { TextFilter } from '@spanhouse/otlp';
import { AnchorScanner } from './anchors.ts';
import { CREDENTIAL_ANCHORS, ESCAPE_ANCHOR } from './credential-anchors.ts';
import { actionForName } from './credential-names.ts';
import { CREDENTIAL_RULES, looksSecret } from './credentials.ts';
import { isJsonText, type KeyAction, scrubJsonText } from './json-text.ts';
import { mayBePersonal, PRESET_RULES, type Preset } from './personal.ts';
import type { Rule } from './rule.ts';
import { keyMatcher, type UserPattern, userRule } from './user-rules.ts';

export interface RedactionPolicy {
  credentials: boolean;
  presets: readonly Preset[];
  patterns: readonly UserPattern[];
  dropKeys: readonly string[];
}

export const DEFAULT_REDACTION: RedactionPolicy = { credentials: true, presets: [], patterns: [], dropKeys: [] };

/** Replacements made, by rule. */
export type RedactionCounts = Map<string, number>;

/** Stands in for a value that is withheld because of its key. */
export const MASK = '[REDACTED]';

/** No built-in rule matches less than `a@b.co`. */
const SHORTEST_MATCH = 6;
/** JSON inside a string of JSON, and so on. Below this depth it is scrubbed as plain text. */
const MAX_JSON_NESTING = 8;

// Its tables do not depend on the policy, so all projects share them.
let sharedScanner: AnchorScanner | undefined;

/** One project's redaction rules, compiled. The decoder passes all text through it before a dialect reads a span. */
export class Redactor implements TextFilter {
  private counts: RedactionCounts = new Map();
  private readonly rules: Rule[];
  private readonly isDropped: (key: string) => boolean;
  private readonly scanner: AnchorScanner;
  private readonly hasPresets: boolean;
  private readonly hasPatterns: boolean;
  private readonly dropsKeys: boolean;

  constructor(private readonly policy: RedactionPolicy) {
    this.rules = [
      ...(policy.credentials ? CREDENTIAL_RULES : []),
      ...policy.presets.map((preset) => PRESET_RULES[preset]),
      ...policy.patterns.map(userRule),
    ];
    this.isDropped = keyMatcher(policy.dropKeys);
    sharedScanner ??= new AnchorScanner([...CREDENTIAL_ANCHORS, ESCAPE_ANCHOR]);
    this.scanner = sharedScanner;
    this.hasPresets = policy.presets.length > 0;
    this.hasPatterns = policy.patterns.length > 0;
    this.dropsKeys = policy.dropKeys.length > 0;
  }

  /** Every byte of every span passes through here, and text for which it is false is never decoded. */
  mayMatch(bytes: Uint8Array, start: number, end: number): boolean {
    if (this.hasPatterns || (this.dropsKeys && bytes.subarray(start, end).includes(0x22))) return true;
    if (end - start < SHORTEST_MATCH || this.rules.length === 0) return false;
    return this.scanner.finds(bytes, start, end) || (this.hasPresets && mayBePersonal(bytes, start, end));
  }

  /** The text without its secrets. Text that was valid JSON still is. */
  scrub(text: string, nesting = 0): string {
    if (text.length < SHORTEST_MATCH && !this.hasPatterns && !this.dropsKeys) return text;
    if (nesting === MAX_JSON_NESTING || !isJsonText(text)) return this.scrubPlain(text);
    return scrubJsonText(text, {
      scrub: (inner) => this.scrub(inner, nesting + 1),
      keyAction: (key) => this.keyAction(key),
      looksSecret,
      withhold: (action) => this.withhold(action),
    });
  }

  keyAction(key: string): KeyAction {
    if (this.isDropped(key)) return 'drop';
    return this.policy.credentials ? actionForName(key) : 'keep';
  }

  looksSecret(text: string): boolean {
    return looksSecret(text);
  }

  withhold(action: 'mask' | 'drop'): string {
    this.count(action === 'mask' ? 'credential_key' : 'dropped_key');
    return MASK;
  }

  count(rule: string): void {
    this.counts.set(rule, (this.counts.get(rule) ?? 0) + 1);
  }

  /** Ends a request, and gives what was replaced in it. */
  finish(): RedactionCounts {
    const { counts } = this;
    this.counts = new Map();
    this.scanner.release();
    return counts;
  }

  /** Every rule sees the text as it was sent, so one's marker can neither hide a match from another nor make one. */
  private scrubPlain(text: string): string {
    const found: { start: number; end: number; name: string }[] = [];
    for (const rule of this.rules)
      for (const [start, end] of rule.find(text)) found.push({ start, end, name: rule.name });
    let result = '';
    let copied = 0;
    for (const { start, end, name } of found.sort((a, b) => a.start - b.start)) {
      if (start >= copied) {
        result += `${text.slice(copied, start)}[REDACTED:${name}]`;
        this.count(name);
      }
      copied = Math.max(copied, end);
    }
    return result + text.slice(copied);
  }
}
