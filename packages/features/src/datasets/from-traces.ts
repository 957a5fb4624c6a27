import { type Json, type Message, parseJsonExact, RequestError } from '@spanhouse/model';
import type { Parsed, Reply } from '@spanhouse/model/api';
import type { FilterContext } from '@spanhouse/store/query';
import { copyRulesOf } from '../copies/index.ts';
import { type Reading, readContextOf, settledContextOf } from '../core/reading.ts';
import type { Services } from '../core/services.ts';
import { toChatMessages } from '../runs/index.ts';
import type { SpanDetail } from '../traces/contract.ts';
import { describeTrace, locateOrFail, readSpanDetail, readTraces } from '../traces/index.ts';
import {
  type addDatasetItems,
  type addDatasetTraces,
  MAX_ITEM_BYTES,
  MAX_TRACES_PER_REQUEST,
  type NewItem,
} from './contract.ts';
import { contentIsOff, type DatasetEditor } from './draft.ts';
import { compileItemCheck, type ItemDraft } from './item.ts';
import { pinDataset } from './reads.ts';
import { putDrafts, toDraft } from './writes.ts';

const READS_AT_ONCE = 4;
/** One request holds this much of its traces' content in memory, at most. */
const MAX_COPIED_BYTES = 64 * 1024 * 1024;

interface Exchange {
  input: Json;
  output: Json;
}

function parsed(text: string | null): Json {
  if (text === null || !/^\s*[[{]/.test(text)) return text;
  try {
    return parseJsonExact(text);
  } catch {
    return text;
  }
}

const chatOf = (messages: SpanDetail['input_messages']): ReturnType<typeof toChatMessages> =>
  toChatMessages(messages as Message[]);

/** A model call gives its messages, and any other span what the application passed, unless that was a conversation. */
export function exchangeOf(span: SpanDetail): Exchange {
  const [input, output] = [parsed(span.input), parsed(span.output)];
  if (span.type === 'tool') return { input, output };
  const isCall = span.type === 'generation';
  const messages = chatOf(span.input_messages);
  const isConversation =
    messages.length > 0 && (isCall || input === null || Array.isArray(input) || messages.length > 1);
  const answer = chatOf(span.output_messages).findLast(({ role }) => role === 'assistant');
  const said = answer?.tool_calls || typeof answer?.content !== 'string' ? (answer as Json) : answer.content;
  return { input: isConversation ? { messages: messages as Json } : input, output: said ?? output };
}

/** A trace stands for its root. Where that recorded nothing, its first model call asks and its last one answers. */
export async function readExchange(
  { reader, mapper }: FilterContext,
  traceId: string,
  spanId?: string | null,
): Promise<Exchange> {
  const read = async (id: string): Promise<Exchange> => exchangeOf(await readSpanDetail(reader, mapper, traceId, id));
  if (spanId) return read(spanId);
  const { trace, spans } = await describeTrace(reader, await locateOrFail(reader, traceId));
  const rootId = trace.root_span_id;
  const root = await read(rootId);
  const calls = spans.filter((span) => span.type === 'generation' && span.span_id !== rootId);
  const [first, last] = [calls[0], calls.at(-1)];
  if (!first || !last) return root;
  return {
    input: root.input ?? (await read(first.span_id)).input,
    output: root.output ?? (await read(last.span_id)).output,
  };
}

async function copy(context: FilterContext, item: NewItem & { trace_id: string }, where: string): Promise<ItemDraft> {
  const { trace_id: traceId, span_id: spanId, expected, metadata } = item;
  const { input, output } = await readExchange(context, traceId, spanId);
  if (input === null) {
    throw new RequestError(
      'bad_request',
      `the ${spanId ? 'span' : 'trace'} has no input; its library may not record content`,
    );
  }
  const id = item.id ?? (spanId ? `${traceId}-${spanId}` : traceId);
  const draft = toDraft({ ...item, id, input, expected: expected === undefined ? output : expected }, where);
  // Adding a trace twice must not undo a correction that was made in between.
  return { ...draft, keepsExisting: !item.id && metadata === undefined && (expected ?? null) === null };
}

const sizeOf = ({ input, expected, metadata }: ItemDraft): number =>
  Buffer.byteLength(JSON.stringify({ input, expected, metadata }));

/** In the order of `sources`, a few at a time. */
async function copyAll<Source>(
  sources: readonly Source[],
  copyOne: (source: Source, at: number) => Promise<ItemDraft | undefined>,
): Promise<ItemDraft[]> {
  const drafts: ItemDraft[] = [];
  let bytes = 0;
  for (let from = 0; from < sources.length; from += READS_AT_ONCE) {
    const some = sources.slice(from, from + READS_AT_ONCE);
    for (const draft of await Promise.all(some.map((source, at) => copyOne(source, from + at)))) {
      if (!draft) continue;
      drafts.push(draft);
      bytes += draft.traceId ? sizeOf(draft) : 0;
    }
    if (bytes > MAX_COPIED_BYTES) {
      throw new RequestError('too_large', `these traces hold more than ${MAX_COPIED_BYTES} bytes; add fewer at a time`);
    }
  }
  return drafts;
}

async function checkContentIsOn(services: Services, project: string): Promise<void> {
  if (!(await copyRulesOf(services, project)).storeContent) throw contentIsOff();
}

/** Items as they are given, or copied from the trace that they name. */
export async function addItems(
  call: Reading,
  services: Services,
  editor: DatasetEditor,
  items: NewItem[],
): Promise<Reply<typeof addDatasetItems>> {
  const lacking = items.findIndex((item) => !item.trace_id && (item.input === undefined || item.span_id));
  if (lacking >= 0) {
    throw new RequestError('bad_request', `item [${lacking}]: give an input, or a trace_id with or without a span_id`);
  }
  const copies = items.filter((item) => item.input === undefined).length;
  if (copies > MAX_TRACES_PER_REQUEST) {
    throw new RequestError('too_large', `a request may copy ${MAX_TRACES_PER_REQUEST} traces at most`);
  }
  let context: FilterContext | undefined;
  if (copies > 0) {
    await pinDataset(services, call.project, editor.name);
    await checkContentIsOn(services, call.project);
    context = await readContextOf(call, services);
  }
  const drafts = await copyAll(items, async (item, at) => {
    const where = `item [${at}]`;
    if (item.input !== undefined || !item.trace_id || !context) return toDraft(item, where);
    return copy(context, { ...item, trace_id: item.trace_id }, where).catch((error: unknown) => {
      if (!(error instanceof RequestError)) throw error;
      throw new RequestError(error.code, `${where}: ${error.message}`, error.retryAfterSeconds);
    });
  });
  return { ...(await putDrafts(services, editor, drafts)), ids: drafts.map(({ id }) => id) };
}

/** One page of the trace list. A trace that cannot be an item is reported, and the others go in. */
export async function addTraces(
  call: Reading,
  services: Services,
  editor: DatasetEditor,
  { filter, limit, cursor, expected }: Parsed<typeof addDatasetTraces, 'body'>,
): Promise<Reply<typeof addDatasetTraces>> {
  const check = await compileItemCheck(await pinDataset(services, call.project, editor.name));
  await checkContentIsOn(services, call.project);
  const context = await settledContextOf(call, services);
  const page = await readTraces(context, { ...filter, limit, cursor, sort: 'start_time', order: 'desc' });
  const skipped: { trace_id: string; reason: string }[] = [];
  const drafts = await copyAll(page.data, async ({ trace_id }) => {
    let reason: string | null;
    try {
      const draft = await copy(
        context,
        { trace_id, ...(expected === 'none' && { expected: null }) },
        `trace ${trace_id}`,
      );
      reason = sizeOf(draft) > MAX_ITEM_BYTES ? `an item may have ${MAX_ITEM_BYTES} bytes at most` : check(draft);
      if (reason === null) return draft;
    } catch (error) {
      if (!(error instanceof RequestError && ['bad_request', 'not_found'].includes(error.code))) throw error;
      reason = error.message;
    }
    skipped.push({ trace_id, reason });
    return undefined;
  });
  return { ...(await putDrafts(services, editor, drafts)), skipped, next_cursor: page.next_cursor };
}
