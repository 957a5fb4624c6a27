import type { Feature } from '../core/feature.ts';
import { deliveryJob } from './deliver.ts';
import { operations } from './operations.ts';
import { type Db, migrations } from './tables.ts';

export { announce } from './announce.ts';

/** For `recordCopies`, when a message names a user or a session. */
export const DELIVERY_COPY = 'delivery';

export const webhooks: Feature = {
  operations,
  migrations,
  jobs: (services) => [deliveryJob(services)],
  copies: {
    [DELIVERY_COPY]: async (tx, project, ids) => {
      await (tx as unknown as Db)
        .deleteFrom('deliveries')
        .where('project', '=', project)
        .where('id', 'in', ids)
        .execute();
    },
  },
};
