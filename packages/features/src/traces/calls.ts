import type { Page, Parsed } from '@spanhouse/model/api';
import {
  allOf,
  columnsOf,
  equalities,
  inWindow,
  type ProjectReader,
  pagingOf,
  ranges,
  readPage,
} from '@spanhouse/store/query';
import { CALL_COLUMNS, LlmCall, type listCalls } from './contract.ts';
import { SPAN_LIST } from './lists.ts';

export function readCalls(reader: ProjectReader, query: Parsed<typeof listCalls, 'query'>): Promise<Page<LlmCall>> {
  const paging = pagingOf(query);
  const where = allOf(inWindow(paging), ...equalities(query, CALL_COLUMNS), ...ranges(query));
  return readPage(reader, paging, {
    columns: columnsOf(LlmCall),
    from: (afterCursor) => reader.from('llm_calls', allOf(where, afterCursor)),
    id: SPAN_LIST.id,
  });
}
