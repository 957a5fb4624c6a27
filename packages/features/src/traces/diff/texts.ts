import type { Mapper } from '@spanhouse/genai';
import type { Json, Message, MessagePart } from '@spanhouse/model';
import type { ProjectReader } from '@spanhouse/store/query';
import { allOf, sql } from '@spanhouse/store/query';
import { type LoadedTrace, spansAt } from '../detail/load.ts';
import { MAX_MESSAGE_LOGS, readStoredSpans } from '../detail/span-detail.ts';

export type Sides<T> = Record<'input' | 'output', T>;

/** Tells whether content differs, and what loading it would take. */
export interface Digest extends Sides<string | null> {
  span_id: string;
  bytes: number;
}

export const MAX_DIFFED_CHARS = 200_000;

export async function readDigests(reader: ProjectReader, { location }: LoadedTrace): Promise<Map<string, Digest>> {
  const rows = await reader.rows<Digest>(sql`
    SELECT span_id, toString(sipHash64(s.input)) AS input, toString(sipHash64(s.output)) AS output,
      byteSize(attributes, events, s.input, s.output) AS bytes
    FROM ${reader.from('spans', allOf(spansAt(location), sql`s.input IS NOT NULL OR s.output IS NOT NULL`), 's')}`);
  return new Map(rows.map((row) => [row.span_id, row]));
}

const asText = (value: Json | undefined): string => (typeof value === 'string' ? value : JSON.stringify(value ?? null));

/** Without the ids of tool calls, which differ in every run. */
function partText({ type, id, ...part }: MessagePart): string {
  if (type === 'text') return asText(part.content);
  if (type === 'tool_call') return `${asText(part.name)}(${asText(part.arguments)})`;
  if (type === 'tool_call_response') return asText(part.response);
  return `[${type}] ${asText(part.content ?? part)}`;
}

const transcript = (messages: Message[]): string =>
  messages.map(({ role, parts }) => `${role}: ${parts.map(partText).join('\n')}`).join('\n\n');

/** Each span's conversation as a person reads it, system instructions included; failing that, its content as sent. */
export async function readTexts(
  reader: ProjectReader,
  mapper: Mapper,
  { location, summary }: LoadedTrace,
  spanIds: string[],
): Promise<Map<string, Sides<string>>> {
  if (spanIds.length === 0) return new Map();
  const [stored, logs] = await Promise.all([
    readStoredSpans(reader, location, spanIds),
    location.genAiLogRows > 0 ? reader.logs(location, { spanIds, genAiOnly: true, limit: MAX_MESSAGE_LOGS }) : [],
  ]);
  const types = new Map(summary.tree.nodes.map(({ span }) => [span.spanId, span.type]));
  return new Map(
    stored.map((span) => {
      const { spanId } = span;
      const content = mapper.content(
        span,
        { type: types.get(spanId) ?? 'span' },
        logs.filter((log) => log.spanId === spanId),
      );
      const input = transcript(content.input_messages) || span.sides.input || '';
      return [spanId, { input, output: transcript(content.output_messages) || span.sides.output || '' }];
    }),
  );
}
