import type { DraftSpan } from '../draft.ts';
import type { Destination } from '../send.ts';
import { apiOf, Refusal, type Resources } from './api.ts';
import { datasets } from './datasets.ts';
import { experiments } from './experiments.ts';
import { prompts } from './prompts.ts';

/** In order: one may build on those before it. */
const RESOURCES: Resources[] = [prompts, datasets, experiments];

/** Gives the lines of a report. A refusal is no failure: an ingest key or a lone receiver takes only the traces. */
export async function addResources(destination: Destination, traces: () => Iterable<DraftSpan[]>): Promise<string[]> {
  const api = apiOf(destination);
  const added: string[] = [];
  const refusals: string[] = [];
  for (const { name, add } of RESOURCES) {
    try {
      const count = await add(api, traces);
      if (count > 0) added.push(`${name} (${count})`);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      refusals.push(`Could not add ${name}: ${error.message}.`);
    }
  }
  return added.length > 0 ? [`Added ${new Intl.ListFormat('en-GB').format(added)}.`, ...refusals] : refusals;
}
