import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { baseUrl, type Destination } from '@spanhouse/demo';
import { getEvaluator, saveEvaluator } from '@spanhouse/features/evaluators/contract';
import * as routes from '@spanhouse/features/experiments/contract';
import { errorMessage, RequestError, SetupError } from '@spanhouse/model';
import type { ReportFormat } from '../commands/eval.ts';
import { uploadDataset } from '../commands/run-datasets.ts';
import { callServer } from '../remote.ts';
import { onInterruption } from '../terminal/interruption.ts';
import { Progress } from '../terminal/progress.ts';
import { type EvalFile, readEvalFile } from './file.ts';
import { checksOf } from './gate.ts';
import { FORMATTERS } from './report.ts';

type Flags = Destination & { baseline?: string; experiment?: string; name?: string; format: ReportFormat };
type Experiment = routes.Experiment;

const POLL_MS = 500;
/** The experiment goes on through a restart of the server, so the command does too. */
const MAX_OUTAGE_MS = 120_000;
const APPEAR_WITHIN_MS = 30_000;
const BAR_WIDTH = 24;
const FAILURES_SHOWN = 10;

function unlessMissing(error: unknown): undefined {
  if (!(error instanceof RequestError) || error.code !== 'not_found') throw error;
}

async function findExperiment(
  to: Destination,
  given: string,
  status?: 'done',
  except?: string,
): Promise<Experiment | undefined> {
  const byId = /^[\w-]{1,64}$/.test(given) && given !== 'compare';
  const own = byId && (await callServer(to, routes.getExperiment, { params: { id: given } }).catch(unlessMissing));
  if (own) return own;
  const { data } = await callServer(to, routes.listExperiments, { query: { name: given, status, limit: 2 } });
  return data.find(({ id }) => id !== except);
}

/** A run of a Langfuse SDK shows only some seconds after its spans were sent. */
async function awaitExperiment(to: Destination, given: string): Promise<Experiment> {
  for (const deadline = Date.now() + APPEAR_WITHIN_MS; Date.now() < deadline; await sleep(POLL_MS)) {
    const found = await findExperiment(to, given);
    if (found) return found;
  }
  throw new SetupError(`No experiment has the id or the name ${JSON.stringify(given)}.`);
}

/** An evaluator that the file spells out is saved only if it differs, so that runs keep comparing like with like. */
async function saveIfChanged(to: Destination, draft: EvalFile['evaluators'][number]): Promise<string> {
  if (typeof draft === 'string') return draft;
  const stored = await callServer(to, getEvaluator, { params: { name: draft.name } }).catch(unlessMissing);
  const essence = ({ kind, config, threshold }: { kind: string; config: unknown; threshold: number }): unknown =>
    JSON.parse(JSON.stringify({ kind, config, threshold }));
  if (!stored || !isDeepStrictEqual(essence(stored), essence(draft))) {
    await callServer(to, saveEvaluator, { body: draft });
  }
  return draft.name;
}

async function start(path: string, file: EvalFile, flags: Flags): Promise<Experiment> {
  const { thresholds, max_errors: _, dataset, task, ...settings } = file;
  if (!task || task.kind === 'external') {
    throw new SetupError(`${path}: task: give a prompt or an endpoint, or name an existing run with --experiment.`);
  }
  const names = file.evaluators.map((one) => (typeof one === 'string' ? one : one.name));
  const stray = task.kind === 'prompt' && Object.keys(thresholds).find((name) => !names.includes(name));
  if (stray) throw new SetupError(`${path}: thresholds: ${JSON.stringify(stray)} is not among the evaluators.`);
  if (dataset?.file) {
    const { name, file: items, ...options } = dataset;
    settings.dataset_version = (await uploadDataset(flags, name, items, { ...options, replace: true })).version;
  }
  const evaluators: string[] = [];
  for (const draft of file.evaluators) evaluators.push(await saveIfChanged(flags, draft));
  const body = { ...settings, name: flags.name ?? file.name, dataset: dataset?.name, task, evaluators };
  return callServer(flags, routes.createExperiment, { body });
}

function barOf({ done, failed, total }: Experiment): string {
  const filled = Math.floor((BAR_WIDTH * (done + failed)) / Math.max(total, 1));
  return `[${'#'.repeat(filled).padEnd(BAR_WIDTH, '-')}] ${done + failed} of ${total}, ${failed} failed`;
}

/** Until it stops running, or the signal aborts. */
async function follow(to: Destination, first: Experiment, signal: AbortSignal): Promise<Experiment> {
  let latest = first;
  let answeredAt = Date.now();
  let said: string | null = null;
  const progress = new Progress(() => barOf(latest));
  try {
    while (latest.status === 'running' && (await sleep(POLL_MS, true, { signal }).catch(() => false))) {
      let note: string | null;
      try {
        latest = await callServer(to, routes.getExperiment, { params: { id: first.id } });
        answeredAt = Date.now();
        note = latest.status_reason;
      } catch (error) {
        const isPassing = !(error instanceof RequestError) || error.code === 'unavailable';
        if (!isPassing || Date.now() - answeredAt > MAX_OUTAGE_MS) throw error;
        note = `Waiting for the server. ${errorMessage(error)}`;
      }
      if (note && note !== said) progress.say(note);
      said = note ?? said;
    }
    return latest;
  } finally {
    progress.stop();
  }
}

export async function runEval(path: string, flags: Flags): Promise<void> {
  const file = readEvalFile(path);
  const existing = flags.experiment === undefined ? undefined : await awaitExperiment(flags, flags.experiment);
  // Before anything is spent.
  const baseline = flags.baseline !== undefined && (await findExperiment(flags, flags.baseline, 'done', existing?.id));
  if (baseline === undefined) {
    throw new SetupError(`No finished experiment has the id or the name ${JSON.stringify(flags.baseline)}.`);
  }
  const begun = existing ?? (await start(path, file, flags));
  const interruption = onInterruption();
  const experiment = await follow(flags, begun, interruption);
  const params = { id: experiment.id };
  if (interruption.aborted) {
    if (!existing && experiment.status === 'running') await callServer(flags, routes.cancelExperiment, { params });
    return;
  }
  const sides = baseline && { a: baseline.id, b: experiment.id };
  const comparison = sides ? await callServer(flags, routes.compareExperiments, { query: sides }) : null;
  const query = { only: 'not_passed', limit: FAILURES_SHOWN } as const;
  const { data: failures } = await callServer(flags, routes.listExperimentResults, { params, query });
  const checks = checksOf(experiment, file, comparison);
  const passed = checks.every((check) => check.passed);
  const search = new URLSearchParams({ ...sides, ...(flags.project && { project: flags.project }) });
  const url = `${baseUrl(flags.endpoint)}/experiments/${sides ? 'compare' : experiment.id}${search.size ? '?' : ''}${search}`;
  console.log(FORMATTERS[flags.format]({ passed, checks, url, experiment, comparison, failures }));
  if (!passed) process.exitCode = 1;
}
