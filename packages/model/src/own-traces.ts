// Spanhouse traces its own model calls. Those traces must never set off a rule, an alert or a guard, or a judge would
// judge itself. The mark is in the trace id, so that it also covers the spans that an application adds to such a trace.

/** The `environment` of the spans that Spanhouse makes, and the name of their service and scope. */
export const OWN_ENVIRONMENT = 'spanhouse';

export const OWN_TRACE_MARK = '5ba2405e';
/** Not at either end: samplers read the last digits, and people tell traces apart by the first. */
export const OWN_TRACE_MARK_AT = 8;

export const isOwnTrace = (traceId: string): boolean => traceId.startsWith(OWN_TRACE_MARK, OWN_TRACE_MARK_AT);

/** Turns any trace id into one of Spanhouse's own. */
export const asOwnTrace = (traceId: string): string =>
  traceId.slice(0, OWN_TRACE_MARK_AT) + OWN_TRACE_MARK + traceId.slice(OWN_TRACE_MARK_AT + OWN_TRACE_MARK.length);
