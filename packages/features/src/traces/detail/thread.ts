import { runAsThread } from '@spanhouse/store';
import { encodeLargeView } from './encoded.ts';

await runAsThread(encodeLargeView);
