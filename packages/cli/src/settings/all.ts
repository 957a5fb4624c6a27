import { accessSettings } from './access.ts';
import { coldSettings } from './cold.ts';
import { databaseSettings, ingestSettings, listenerSettings, querySettings, retentionSettings } from './core.ts';
import { kafkaSettings } from './kafka.ts';
import { stateSettings } from './state.ts';

/** `serve` takes every setting. Other commands take some, and pass over the rest in a configuration file. */
export const serveSettings = {
  ...listenerSettings,
  ...retentionSettings,
  ...coldSettings,
  ...accessSettings,
  ...databaseSettings,
  ...stateSettings,
  ...kafkaSettings,
  ...ingestSettings,
  ...querySettings,
};
