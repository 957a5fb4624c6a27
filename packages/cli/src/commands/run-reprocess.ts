import { Policies } from '@spanhouse/features/projects';
import { reprocessSpans } from '@spanhouse/features/reprocess';
import type { Reprocessing } from '@spanhouse/features/reprocess/contract';
import { counted, SetupError } from '@spanhouse/model';
import { describeError, type Selection } from '@spanhouse/store';
import { auditCommand, describeSelection } from '../audit.ts';
import { createLogger } from '../logger.ts';
import { SETTLE_WORKER } from '../paths.ts';
import type { ReprocessSettings } from '../settings/transfer.ts';
import { withStorage } from '../storage.ts';
import { onInterruption } from '../terminal/interruption.ts';
import { Progress } from '../terminal/progress.ts';

const dollars = (usd: number, signDisplay: 'auto' | 'always' = 'auto'): string =>
  usd.toLocaleString('en-US', { style: 'currency', currency: 'USD', maximumFractionDigits: 6, signDisplay });

function report(figures: Reprocessing): string {
  const { dry_run, read_spans, changed_spans, changed_traces, unpriced_calls_before, unpriced_calls_after } = figures;
  const changed = `${counted(changed_spans, 'span')} and ${counted(changed_traces, 'trace')}`;
  const cost = `${dollars(figures.cost_before_usd)} to ${dollars(figures.cost_after_usd)}`;
  return [
    `Read ${counted(read_spans, 'span')}. ${dry_run ? `A run would change ${changed}` : `Changed ${changed}`}.`,
    `Cost: ${cost} (${dollars(figures.cost_change_usd, 'always')}).`,
    `Calls without a price: ${unpriced_calls_before} to ${unpriced_calls_after}.`,
  ].join('\n');
}

export function runReprocess(selection: Selection, dryRun: boolean, settings: ReprocessSettings): Promise<void> {
  const logger = createLogger('warn');
  return withStorage(settings, logger, async ({ db }) => {
    const { project } = selection;
    const detail = JSON.stringify({ command: 'reprocess', ...describeSelection(selection) });
    if (!dryRun) await auditCommand(db, { action: 'change', project, detail });
    const policies = new Policies(settings, db, logger);
    await policies.reload();
    const policy = await policies.of(project).finally(() => policies.stop());

    let figures: Reprocessing | undefined;
    const progress = new Progress(() =>
      figures?.total_spans
        ? `Read ${figures.read_spans.toLocaleString('en-US')} of ${counted(figures.total_spans, 'span')}, changed ${figures.changed_spans.toLocaleString('en-US')}`
        : 'Counting the spans',
    );
    const signal = onInterruption();
    const onProgress = (latest: Reprocessing): void => {
      figures = latest;
    };
    try {
      await reprocessSpans(
        db,
        { selection, policy, dryRun },
        { logger, settleScript: SETTLE_WORKER, signal, onProgress },
      );
    } catch (error) {
      const cause = signal.aborted ? 'it was interrupted' : describeError(error);
      const message = `Reprocessing did not finish: ${cause}. Run it again; nothing will count twice.`;
      if (!signal.aborted) throw new SetupError(message);
      progress.say(message);
    } finally {
      progress.stop();
      if (figures) console.log(report(figures));
    }
    if (!figures?.failed_spans) return;
    progress.say(
      `${counted(figures.failed_spans, 'span')} could not be mapped or stored again, and stay as they were.`,
    );
    process.exitCode ??= 2;
  });
}
