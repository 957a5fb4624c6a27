import type { ProjectReader } from '@spanhouse/store/query';
import { allOf, IS_UNPRICED, inWindow, sql, sumsOf, uint32, type Window } from '@spanhouse/store/query';
import type { UnpricedModel } from './contract.ts';

const MAX_MODELS = 1000;

/** The models of calls that were stored with usage but no cost, the most used first. */
export function readUnpricedModels(reader: ProjectReader, window: Window): Promise<UnpricedModel[]> {
  return reader.rows(sql`
    SELECT provider, model, count() AS llm_calls, ${sumsOf('c', ['input_tokens', 'output_tokens'])}, max(start_time) AS last_seen
    FROM ${reader.from('llm_calls', allOf(inWindow(window), IS_UNPRICED), 'c')}
    GROUP BY provider, model ORDER BY llm_calls DESC, model, provider LIMIT ${uint32(MAX_MODELS)}`);
}
