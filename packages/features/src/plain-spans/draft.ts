import type { SpanChange } from '@spanhouse/ingest';
import { OPEN_ATTRIBUTE, SPAN_KINDS, SPAN_STATUSES } from '@spanhouse/model';
import type { OtlpEvent, OtlpKeyValue, OtlpLink, OtlpSpan, OtlpTraceRequest } from '@spanhouse/otlp';

type ResourceSpans = OtlpTraceRequest['resourceSpans'][number];

/** Takes out what `added` has again, so that applying a change twice gives what applying it once does. */
function append<Item>(old: Item[] = [], added: Item[], keyOf: (item: Item) => string, removed: string[] = []): Item[] {
  if (added.length + removed.length === 0) return old;
  const gone = new Set([...removed, ...added.map(keyOf)]);
  return old.filter((item) => !gone.has(keyOf(item))).concat(added);
}

const attributeKey = ({ key }: OtlpKeyValue): string => key;
const eventKey = (event: OtlpEvent): string => JSON.stringify([event.timeUnixNano, event.name, event.attributes ?? []]);
const linkKey = (link: OtlpLink): string => link.traceId + link.spanId;
const later = (a: bigint, b: bigint): bigint => (a > b ? a : b);

/**
 * A stored span that takes its updates, in their order. The span may hold any of them already: the result depends only
 * on the span as it was first sent and on the whole list.
 */
export class Draft {
  private readonly origin: ResourceSpans;
  private readonly scope: ResourceSpans['scopeSpans'][number];
  private readonly span: OtlpSpan;
  private readonly wasOpen: boolean;
  private end: SpanChange['end'] = null;
  private lastHeard = 0n;

  /** `request` is OTLP/JSON with one span. */
  constructor(request: string) {
    this.origin = (JSON.parse(request) as OtlpTraceRequest).resourceSpans[0] as ResourceSpans;
    this.scope = this.origin.scopeSpans[0] as Draft['scope'];
    this.span = this.scope.spans[0] as OtlpSpan;
    this.wasOpen = Boolean(this.span.attributes?.find(({ key }) => key === OPEN_ATTRIBUTE)?.value.boolValue);
  }

  apply(change: SpanChange, receivedAt: bigint): void {
    const { span, origin, scope } = this;
    const { name, parentSpanId, kind, status, statusMessage, scopeName, scopeVersion, start } = change.fields;
    if (name !== undefined) span.name = name;
    if (parentSpanId !== undefined) span.parentSpanId = parentSpanId ?? undefined;
    if (kind !== undefined) span.kind = SPAN_KINDS.indexOf(kind);
    if (status !== undefined) span.status = { ...span.status, code: SPAN_STATUSES.indexOf(status) };
    if (statusMessage !== undefined) span.status = { ...span.status, message: statusMessage };
    if (scopeName !== undefined) scope.scope = { ...scope.scope, name: scopeName };
    if (scopeVersion !== undefined) scope.scope = { ...scope.scope, version: scopeVersion };
    if (start !== undefined) span.startTimeUnixNano = start;
    span.attributes = append(span.attributes, change.attributes, attributeKey, change.removed.attributes);
    span.events = append(span.events, change.events, eventKey);
    span.links = append(span.links, change.links, linkKey);
    const attributes = append(origin.resource?.attributes, change.resource, attributeKey, change.removed.resource);
    origin.resource = { ...origin.resource, attributes };
    this.end = change.end ?? this.end;
    this.lastHeard = later(this.lastHeard, receivedAt);
  }

  get isOpen(): boolean {
    return this.wasOpen && this.end === null;
  }

  /** As OTLP/JSON, with these attributes added. */
  toRequest(added: OtlpKeyValue[]): string {
    const { span, end, isOpen } = this;
    const start = BigInt(span.startTimeUnixNano);
    const kept = later(BigInt(span.endTimeUnixNano), isOpen ? this.lastHeard : 0n);
    const ends = end === null ? kept : 'time' in end ? BigInt(end.time) : start + BigInt(end.duration);
    const flag = isOpen ? [{ key: OPEN_ATTRIBUTE, value: { boolValue: true } }] : [];
    const attributes = append(span.attributes, [...flag, ...added], attributeKey, [OPEN_ATTRIBUTE]);
    const spans = [{ ...span, attributes, endTimeUnixNano: String(later(start, ends)) }];
    return JSON.stringify({ resourceSpans: [{ ...this.origin, scopeSpans: [{ ...this.scope, spans }] }] });
  }
}
