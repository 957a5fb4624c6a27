import { getSpan, type Message, type SpanDetail } from '@spanhouse/features/traces/contract';
import { z } from 'zod';
import { brief, clip, clipToEnd, textPage } from '../bounds.ts';
import { defineTool } from '../tool.ts';
import { offset } from './fields.ts';
import { spanFacts } from './find.ts';
import { scoreFacts } from './trace.ts';

function showPart({ type, ...part }: Message['parts'][number]): string {
  if (typeof part.content !== 'string') return `(${type}) ${JSON.stringify(part)}`;
  if (type === 'blob') return `(${part.mime_type ?? 'binary data'}, ${part.content.length} characters of base64)`;
  return type === 'text' ? part.content : `(${type}) ${part.content}`;
}

const showMessages = (messages: Message[]): string =>
  messages.map(({ role, parts }) => [`[${role}]`, ...parts.map(showPart)].join('\n')).join('\n\n');

const jsonLines = (rows: readonly unknown[]): string => rows.map((row) => JSON.stringify(row)).join('\n');

const PARTS = {
  input: (span) => showMessages(span.input_messages) || (span.input ?? ''),
  output: (span) => showMessages(span.output_messages) || (span.output ?? ''),
  errors: (span) => span.errors.map((error) => Object.values(error).filter(Boolean).join('\n')).join('\n\n'),
  documents: (span) => jsonLines(span.documents),
  tool_definitions: (span) => jsonLines(span.tool_definitions),
  attributes: ({ attributes, resource }) => jsonLines([...Object.entries(attributes), ...Object.entries(resource)]),
  events: (span) => jsonLines([...span.events, ...span.logs]),
} satisfies Record<string, (span: SpanDetail) => string>;
type Part = keyof typeof PARTS;
const PART_NAMES = Object.keys(PARTS) as Part[];

function overviewOf(span: SpanDetail): string {
  const texts = Object.fromEntries(PART_NAMES.map((name) => [name, PARTS[name](span)])) as Record<Part, string>;
  const facts = { ...spanFacts(span), parent_span_id: span.parent_span_id, scores: span.scores.map(scoreFacts) };
  const characters = Object.fromEntries(PART_NAMES.map((name) => [name, texts[name].length || undefined]));
  const sections = {
    parameters: Object.keys(span.model_parameters).length > 0 && clip(JSON.stringify(span.model_parameters), 500),
    errors: clip(texts.errors, 2000),
    // A conversation's last messages are those that the step answered.
    input: (span.input_messages.length > 1 ? clipToEnd : clip)(texts.input, 6000),
    output: clip(texts.output, 6000),
  };
  return [
    JSON.stringify({ ...(brief(facts, 100) as object), characters }),
    ...Object.entries(sections).flatMap(([name, text]) => (text ? `## ${name}\n${text}` : [])),
  ].join('\n\n');
}

export const spanTools = [
  defineTool({
    name: 'get_span',
    description:
      'What one step saw and said. Without part, it gives the figures, the size of each part, and the errors, input ' +
      'and output cut short. With part, it gives all of that part, in pages.',
    scope: 'read',
    input: z.strictObject({ trace_id: z.string(), span_id: z.string(), part: z.enum(PART_NAMES).optional(), offset }),
    async run({ part, offset, ...params }, call) {
      if (offset > 0 && !part) throw new Error('offset: give the part to read on in');
      const span = await call(getSpan, { params });
      return part ? textPage(PARTS[part](span), offset) : overviewOf(span);
    },
  }),
];
