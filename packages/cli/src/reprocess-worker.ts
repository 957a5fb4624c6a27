import { reprocessAsThread } from '@spanhouse/features/reprocess';
import { createLogger } from './logger.ts';
import { SETTLE_WORKER } from './paths.ts';

await reprocessAsThread(createLogger('warn'), SETTLE_WORKER);
