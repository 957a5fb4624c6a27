import * as api from '@spanhouse/model/api';
import * as store from '@spanhouse/store';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { ApiContext } from './context.ts';
import { mapperOf, readerOf, readOptionsOf } from './reading.ts';
import { type ApiRequest, serve } from './serve.ts';

type Read = <R extends api.Route>(
  route: R,
  handler: (scope: store.FilterContext, request: ApiRequest<R>) => Promise<api.Reply<R>>,
) => void;

/** Handlers here reach stored telemetry only through a reader of the caller's project. */
export function queryRoutes(app: FastifyInstance, context: ApiContext): void {
  const read: Read = (route, handler) =>
    serve(app, route, async (request, reply) => {
      const mapper = await mapperOf(context, request.access.project);
      return handler({ reader: readerOf(context, request, reply), mapper }, request);
    });
  /** For what the writer works out a moment after it has stored the spans. */
  const readSettled: Read = (route, handler) =>
    read(route, async (scope, request) => {
      await scope.reader.settle();
      return handler(scope, request);
    });
  const sendView = async (
    request: FastifyRequest,
    reply: FastifyReply,
    view: store.TraceView,
  ): Promise<FastifyReply> => {
    const json = await context.largeTraces.view(readerOf(context, request, reply), view);
    return reply.type('application/json; charset=utf-8').send(json);
  };

  readSettled(api.listTraces, (scope, { query }) => store.readTraces(scope, query));
  serve(app, api.getTrace, (request, reply) =>
    sendView(request, reply, { kind: 'detail', traceIds: [request.params.trace_id] }),
  );
  serve(app, api.getTraceGraph, (request, reply) =>
    sendView(request, reply, { kind: 'graph', traceIds: [request.params.trace_id] }),
  );
  read(api.getSpan, ({ reader, mapper }, { params }) =>
    store.readSpanDetail(reader, mapper, params.trace_id, params.span_id),
  );
  serve(app, api.diffTraces, async (request, reply) => {
    const { mappings } = await context.policyOf(request.access.project);
    return sendView(request, reply, { kind: 'diff', traceIds: [request.query.a, request.query.b], mappings });
  });
  readSettled(api.listSpans, (scope, { query }) => store.readSpans(scope, query));
  readSettled(api.searchSpans, (scope, { query }) => store.readSearchHits(scope, query));

  readSettled(api.listSessions, ({ reader }, { query }) => store.readSessions(reader, query));
  readSettled(api.getSession, ({ reader }, { params, query }) => store.readSession(reader, params.session_id, query));
  readSettled(api.listUsers, ({ reader }, { query }) => store.readUsers(reader, query));
  readSettled(api.getUser, ({ reader }, { params, query }) => store.readUser(reader, params.user_id, query));

  read(api.listScores, ({ reader }, { query }) => store.readScores(reader, query));
  read(api.getScore, async ({ reader }, { params }) => (await store.readScore(reader, params.score_id)).score);
  read(api.summarizeScores, async ({ reader }, { query }) => ({ data: await store.readScoreSummaries(reader, query) }));

  readSettled(api.getAnalytics, (scope, { query }) => store.readAnalytics(scope, query));
  readSettled(api.getFacets, async ({ reader }, { query }) => ({ data: await store.readFacets(reader, query) }));
  readSettled(api.listEmitters, async ({ reader }, { query }) => {
    const { configuredPrices = [], priceOverrides, storeContent } = await context.policyOf(reader.project);
    return store.readEmitters(reader, query, { prices: [...configuredPrices, ...priceOverrides], storeContent });
  });
}

/** These see every project. */
export function operatorRoutes(app: FastifyInstance, context: ApiContext): void {
  serve(app, api.getStats, async (_request, reply) => {
    await context.settle();
    return store.readStats(new store.CappedReader(readOptionsOf(context, reply)), context.topology);
  });
  serve(app, api.listProjects, async (_request, reply) => {
    await context.settle();
    return { data: await store.readProjects(new store.CappedReader(readOptionsOf(context, reply))) };
  });
}
