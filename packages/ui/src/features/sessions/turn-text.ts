import type { SpanDetail, Trace, TraceSpan } from '@spanhouse/features/traces/contract';
import { type QueryClient, useQuery } from '@tanstack/react-query';
import { spanOptions, traceOptions } from '../../api/queries.ts';
import { asText } from '../../content/parse.ts';

type Side = 'input' | 'output';

const SPEAKERS = { input: 'user', output: 'assistant' };
const CONVERSATIONAL = new Set(['generation', 'agent', 'chain']);
/** How many spans are read in search of one text. */
const MOST_READS = 4;

const squeezed = (text: string): string => text.replace(/[\s\p{Cc}]+/gu, '');

/** The text in a span that a cut preview is the start of. */
function textBehind(preview: string, side: Side, span: SpanDetail): string | undefined {
  const start = squeezed(preview.slice(0, -1));
  const spoken = span[`${side}_messages`].filter(({ role }) => role === SPEAKERS[side]).flatMap(({ parts }) => parts);
  const texts = [
    span[side] ?? '',
    ...spoken.filter(({ type }) => type === 'text').map(({ content }) => asText(content)),
  ];
  return texts.findLast((text) => squeezed(text.slice(0, 2000)).startsWith(start));
}

/** As previews are chosen: the root, else the first to be asked or the last to answer, else such a model call. */
function sources([root, ...rest]: TraceSpan[], side: Side): TraceSpan[] {
  const others = rest
    .filter(({ type }) => CONVERSATIONAL.has(type))
    .sort((a, b) =>
      side === 'input' ? a.start_time.localeCompare(b.start_time) : b.end_time.localeCompare(a.end_time),
    );
  const call = others.find(({ type }) => type === 'generation');
  return root ? [...new Set([root, ...others.slice(0, MOST_READS - 2), ...(call ? [call] : [])])] : [];
}

async function readWhole(client: QueryClient, traceId: string, side: Side, preview: string): Promise<string> {
  const { spans } = await client.fetchQuery(traceOptions(traceId));
  for (const { span_id } of sources(spans, side)) {
    const text = textBehind(preview, side, await client.fetchQuery(spanOptions(traceId, span_id)));
    if (text) return text;
  }
  return preview;
}

/** What was asked or answered in a trace: its preview at once, and the whole text when it is in view. */
export function useTurnText(trace: Trace, side: Side, inView: boolean): string | null {
  const preview = trace[`${side}_preview`];
  const whole = useQuery({
    queryKey: ['turn', trace.trace_id, side, preview],
    queryFn: ({ client }) => readWhole(client, trace.trace_id, side, preview ?? ''),
    enabled: inView && preview?.endsWith('…') === true,
  });
  return whole.data ?? preview;
}
