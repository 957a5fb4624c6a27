import { access } from './access/index.ts';
import { alerts } from './alerts/index.ts';
import { analytics } from './analytics/index.ts';
import { attachments } from './attachments/index.ts';
import { bookmarks } from './bookmarks/index.ts';
import { budgets } from './budgets/index.ts';
import { connections } from './connections/index.ts';
import { copies } from './copies/index.ts';
import type { Feature } from './core/feature.ts';
import { datasets } from './datasets/index.ts';
import { emitters } from './emitters/index.ts';
import { erasure } from './erasure/index.ts';
import { evaluators } from './evaluators/index.ts';
import { experiments } from './experiments/index.ts';
import { guards } from './guards/index.ts';
import { langfuseRuns } from './langfuse-runs/index.ts';
import { operator } from './operator/index.ts';
import { plainSpans } from './plain-spans/index.ts';
import { prices } from './prices/index.ts';
import { prompts } from './prompts/index.ts';
import { replay } from './replay/index.ts';
import { reprocessing } from './reprocess/index.ts';
import { review } from './review/index.ts';
import { rules } from './rules/index.ts';
import { runs } from './runs/index.ts';
import { scores } from './scores/index.ts';
import { sessions } from './sessions/index.ts';
import { traceFiles } from './trace-files/index.ts';
import { traces } from './traces/index.ts';
import { webhooks } from './webhooks/index.ts';

export const FEATURES: readonly Feature[] = [
  traces,
  traceFiles,
  bookmarks,
  sessions,
  scores,
  analytics,
  emitters,
  plainSpans,
  attachments,
  prices,
  reprocessing,
  operator,
  erasure,
  access,
  connections,
  copies,
  webhooks,
  prompts,
  runs,
  guards,
  alerts,
  budgets,
  evaluators,
  rules,
  review,
  datasets,
  experiments,
  langfuseRuns,
  replay,
];

export const MIGRATIONS = FEATURES.flatMap((feature) => feature.migrations ?? []);
