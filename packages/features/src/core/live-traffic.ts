import { OWN_TRACE_MARK, OWN_TRACE_MARK_AT } from '@spanhouse/model';
import { sql, string, uint32 } from '@spanhouse/store/query';

/** For a view with a `trace_id`: leaves out Spanhouse's own runs, judges and experiments. */
export const IS_LIVE_TRAFFIC = sql`ifNull(substring(trace_id, ${uint32(OWN_TRACE_MARK_AT + 1)}, ${uint32(OWN_TRACE_MARK.length)}), '') != ${string(OWN_TRACE_MARK)}`;
