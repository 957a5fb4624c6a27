import type { Mapper } from '@spanhouse/genai';
import type { AttributeValue, ContentRef, Score, SpanFields } from '@spanhouse/model';
import { MAX_SHORT_BYTES, valueText } from '@spanhouse/model/rows';
import type { DecodedLog, DecodedOrigin, DecodedSpan } from '@spanhouse/otlp';
import { MASK, type Redactor } from './redactor.ts';

type AttributeMap = Map<string, AttributeValue>;

/** The text of an error often quotes the input that caused it. */
const ERROR_TEXT = /(?:^|\.)(?:exception|error)[._](?:message|stack|stack_?trace)$/;
const anyOf = (words: string): string => `(?:${words.trim().split(/\s+/).join('|')})`;
/** What the keys of content end in, in any dialect and in an application's own attributes. */
const CONTENT_WORD = anyOf(`prompts? completions? inputs? outputs? messages? msg contents? text query queries question
  answer response reply results? arguments args kwargs body explanation reasoning comment description instructions
  transcript summary documents? (?:tool|function|call)[._]param(?:eter)?s`);
/** A word for the form that content has may follow, or a position in a list. */
const CONTENT_KEY = new RegExp(
  `(?:^|[._:])${CONTENT_WORD}(?:[._]${anyOf('data value json raw str preview payload')})?(?:\\.\\d+)?$`,
  'i',
);
/** A shorter text, or one word, may be in a span's name by chance. */
const QUOTABLE = /^\S+ .{8}/s;

const isText = (value: AttributeValue): boolean =>
  typeof value === 'string' || (typeof value === 'object' && value !== null);

export function withoutScoreText(score: Score, redactor: Redactor): Score {
  if (score.comment ?? score.evidence ?? score.metadata) redactor.count('content');
  return { ...score, comment: null, evidence: null, metadata: null };
}

/** Takes content out of records that have been mapped, for a project that stores none. */
export class ContentRemover {
  private readonly cleaned = new WeakSet<AttributeMap>();

  constructor(
    private readonly mapper: Mapper,
    private readonly redactor: Redactor,
  ) {}

  /** Changes the span, and gives the fields to store with it. */
  fromSpan(span: DecodedSpan, fields: SpanFields): SpanFields {
    const refs = [...fields.input, ...fields.output];
    this.fromAttributeList(span, refs);
    const withMessages = new Set(refs.map((ref) => ref.event));
    for (const [index, { name, attributes }] of span.events.entries()) {
      this.fromMap(attributes, withMessages.has(index) || /^(?:gen_ai|llm|ai)\./.test(name));
    }
    for (const link of span.links) this.fromMap(link.attributes);
    this.fromOrigin(span.origin);
    if (span.statusMessage) this.redactor.count('content');
    span.statusMessage = '';
    return { ...fields, input: [], output: [], errorMessage: null };
  }

  fromLog(log: DecodedLog): void {
    this.fromMap(log.attributes, this.mapper.isGenAiLog(log));
    this.fromOrigin(log.origin);
    if (log.body !== null) this.redactor.count('content');
    log.body = null;
  }

  private fromAttributeList(span: DecodedSpan, refs: readonly ContentRef[]): void {
    const list = span.attributes;
    const referred = new Set(refs.flatMap((ref) => (ref.event === undefined ? ref.key : [])));
    const kept = list.keyAt.slice(0, list.size).flatMap((key, slot) => {
      const [start, end, value] = [list.startAt[slot] as number, list.endAt[slot] as number, list.valueAt[slot]];
      const isContent =
        key.isContent ||
        referred.has(key.name) ||
        end - start > MAX_SHORT_BYTES ||
        this.looksLikeContent(key.name, list.get(key.name) ?? null);
      if (!isContent) return { key, value, start, end };
      this.redactor.count('content');
      // CrewAI's tasks are named after what the user asked.
      const text = end - start <= span.name.length * 3 ? list.get(key.name) : null;
      if (typeof text === 'string' && QUOTABLE.test(text) && text !== span.name) {
        span.name = span.name.replace(text, MASK);
      }
      return [];
    });
    list.clear();
    for (const { key, value, start, end } of kept) list.set(key, value, start, end);
  }

  private fromMap(attributes: AttributeMap, holdsMessages = false): void {
    for (const [key, value] of attributes) {
      const isMessage = holdsMessages && isText(value) && key !== 'event.name';
      if (!isMessage && !this.mapper.isContentKey(key) && !this.looksLikeContent(key, value)) continue;
      attributes.delete(key);
      this.redactor.count('content');
    }
  }

  /** Many records share these. */
  private fromOrigin({ resource, scopeAttributes }: DecodedOrigin): void {
    for (const attributes of [resource, scopeAttributes]) {
      if (!this.cleaned.has(attributes)) this.fromMap(attributes);
      this.cleaned.add(attributes);
    }
  }

  private looksLikeContent(key: string, value: AttributeValue): boolean {
    if (!isText(value)) return false;
    return (
      ERROR_TEXT.test(key) ||
      CONTENT_KEY.test(key.replace(/(?<=[a-z])(?=[A-Z])/g, '_')) ||
      Buffer.byteLength(valueText(value)) > MAX_SHORT_BYTES
    );
  }
}
