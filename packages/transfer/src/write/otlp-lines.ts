import { SPAN_KINDS, SPAN_STATUSES } from '@spanhouse/model';
import { type OtlpKeyValue, type OtlpLogRecord, type OtlpSpan, toAnyValue, toKeyValues } from '@spanhouse/otlp';
import type { Exported, ExportedLog, StoredOrigin, StoredSpan } from '@spanhouse/store';

/** The Collector's receiver of OTLP files takes lines of up to 1 MiB by default. */
const LINE_CHARACTERS = 256 << 10;
/** A span's log records share a line, which keeps their order, unless the line would pass this. */
const LONGEST_LINE_CHARACTERS = 16 << 20;
const CLOSING = ']}]}';

// A field that is undefined is left out of the JSON, as OTLP allows for default values.
const unlessEmpty = <Item>(list: Item[]): Item[] | undefined => (list.length > 0 ? list : undefined);

const attributed = (
  attributes: StoredSpan['attributes'],
  dropped: number | undefined,
): { attributes?: OtlpKeyValue[]; droppedAttributesCount?: number } => ({
  attributes: unlessEmpty(toKeyValues(attributes, true)),
  droppedAttributesCount: dropped || undefined,
});

const toOtlpSpan = (span: StoredSpan): OtlpSpan => ({
  traceId: span.traceId,
  spanId: span.spanId,
  parentSpanId: span.parentSpanId ?? undefined,
  traceState: span.traceState || undefined,
  flags: span.flags || undefined,
  name: span.name,
  kind: SPAN_KINDS.indexOf(span.kind) || undefined,
  startTimeUnixNano: String(span.startTimeUnixNano),
  endTimeUnixNano: String(span.endTimeUnixNano),
  ...attributed(span.attributes, span.droppedAttributesCount),
  events: unlessEmpty(
    span.events.map((event) => ({
      timeUnixNano: String(event.timeUnixNano),
      name: event.name,
      ...attributed(event.attributes, event.droppedAttributesCount),
    })),
  ),
  droppedEventsCount: span.droppedEventsCount || undefined,
  links: unlessEmpty(
    span.links.map((link) => ({
      traceId: link.traceId,
      spanId: link.spanId,
      traceState: link.traceState || undefined,
      flags: link.flags || undefined,
      ...attributed(link.attributes, link.droppedAttributesCount),
    })),
  ),
  droppedLinksCount: span.droppedLinksCount || undefined,
  status: { code: SPAN_STATUSES.indexOf(span.status) || undefined, message: span.statusMessage || undefined },
});

const toOtlpLog = (log: ExportedLog): OtlpLogRecord => ({
  traceId: log.traceId,
  spanId: log.spanId,
  timeUnixNano: log.timeUnixNano,
  eventName: log.eventName || undefined,
  severityNumber: log.severityNumber || undefined,
  severityText: log.severityText || undefined,
  body: log.body === null ? undefined : toAnyValue(log.body, true),
  ...attributed(log.attributes, log.droppedAttributesCount),
});

interface Layout<Item> {
  keys: [resources: string, scopes: string, records: string];
  encode: (item: Item) => object;
}

const SPANS: Layout<StoredSpan> = { keys: ['resourceSpans', 'scopeSpans', 'spans'], encode: toOtlpSpan };
const LOGS: Layout<ExportedLog> = { keys: ['resourceLogs', 'scopeLogs', 'logRecords'], encode: toOtlpLog };

/** The text of a resource with one scope, up to its first record. */
function opening(origin: StoredOrigin, scopes: string, records: string): string {
  const scope = {
    name: origin.scopeName || undefined,
    version: origin.scopeVersion || undefined,
    ...attributed(origin.scopeAttributes, origin.scopeDroppedCount),
  };
  const empty = JSON.stringify({
    resource: attributed(origin.resource, origin.resourceDroppedCount),
    schemaUrl: origin.resourceSchemaUrl || undefined,
    [scopes]: [{ scope, schemaUrl: origin.scopeSchemaUrl || undefined, [records]: [] }],
  });
  return empty.slice(0, -CLOSING.length);
}

async function* toLines<Item extends StoredOrigin & { traceId: string; spanId: string }>(
  source: AsyncIterable<Exported<Item>>,
  { keys: [resources, scopes, records], encode }: Layout<Item>,
  { keepOrder, onRecord }: { keepOrder: boolean; onRecord?: () => void },
): AsyncGenerator<string> {
  const groups: string[][] = [];
  const openGroups = new Map<string, string[]>();
  let size = 0;
  let lastSpan = '';
  const takeLine = (): string => {
    openGroups.clear();
    size = 0;
    const texts = groups.splice(0).map(([head, ...items]) => head + items.join(',') + CLOSING);
    return `{"${resources}":[${texts.join(',')}]}\n`;
  };
  for await (const { item, originKey } of source) {
    const span = item.traceId + item.spanId;
    if (size > (span === lastSpan ? LONGEST_LINE_CHARACTERS : LINE_CHARACTERS)) yield takeLine();
    lastSpan = span;
    let group = openGroups.get(originKey);
    if (!group) {
      const head = opening(item, scopes, records);
      size += head.length;
      group = [head];
      groups.push(group);
      if (keepOrder) openGroups.clear();
      openGroups.set(originKey, group);
    }
    const text = JSON.stringify(encode(item));
    size += text.length;
    group.push(text);
    onRecord?.();
  }
  if (groups.length > 0) yield takeLine();
}

/** One span as a request of its own. */
export const spanRequestOf = (span: StoredSpan): string =>
  `{"resourceSpans":[${opening(span, 'scopeSpans', 'spans')}${JSON.stringify(toOtlpSpan(span))}${CLOSING}]}`;

export const spanLines = (spans: AsyncIterable<Exported<StoredSpan>>, onRecord?: () => void): AsyncGenerator<string> =>
  toLines(spans, SPANS, { keepOrder: false, onRecord });

export const logLines = (logs: AsyncIterable<Exported<ExportedLog>>, onRecord?: () => void): AsyncGenerator<string> =>
  toLines(logs, LOGS, { keepOrder: true, onRecord });
