import { runAsThread } from '../large-work.ts';
import { settleLargeTrace } from './large-trace.ts';

await runAsThread(settleLargeTrace);
