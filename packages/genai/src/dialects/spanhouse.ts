import { OPEN_ATTRIBUTE } from '@spanhouse/model';
import type { Dialect } from '../dialect.ts';

/** What Spanhouse's own JSON API writes where the conventions have no attribute. */
export const spanhouse: Dialect = {
  markers: ['spanhouse.type', 'spanhouse.ttft_ms', OPEN_ATTRIBUTE],
  fields: { type: ['spanhouse.type'], ttftMs: ['spanhouse.ttft_ms'] },
  refine(facts, span) {
    facts.isOpen = span.attributes.get(OPEN_ATTRIBUTE) === true;
  },
};
