import type { FastifyInstance } from 'fastify';
import { auditRoutes } from './audit.ts';
import type { ApiContext } from './context.ts';
import { erasureRoutes } from './erasure.ts';
import { describeRoutes } from './openapi.ts';
import { pricingRoutes } from './pricing.ts';
import { operatorRoutes, queryRoutes } from './queries.ts';
import { reprocessRoute } from './reprocess.ts';
import { sqlRoute } from './sql.ts';
import { tailRoute } from './tail.ts';
import { plainSpanRoute } from './writes/plain-spans.ts';
import { changeScoreRoutes, createScoresRoute } from './writes/scores.ts';

/** Registered under /api/v1. `roles` says whether this process answers queries, takes telemetry, or both. */
export async function apiRoutes(
  app: FastifyInstance,
  context: ApiContext,
  roles: { api: boolean; receiver: boolean },
): Promise<void> {
  await describeRoutes(app, context.version);
  if (roles.api || roles.receiver) {
    // Each has a scope of its own, because it reads its body its own way.
    await app.register(async (scope) => plainSpanRoute(scope, context));
    await app.register(async (scope) => createScoresRoute(scope, context));
  }
  if (roles.api) {
    queryRoutes(app, context);
    tailRoute(app, context);
    changeScoreRoutes(app, context);
    pricingRoutes(app, context);
    reprocessRoute(app, context);
    operatorRoutes(app, context);
    sqlRoute(app, context);
    erasureRoutes(app, context);
    auditRoutes(app, context);
  }
}
