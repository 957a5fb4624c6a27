import { expect, it, onTestFinished } from 'vitest';
import { startTestCluster } from '../services/cluster.ts';
import { COLLECTOR_BUILD_TIMEOUT_MS } from '../services/collector.ts';
import { DASHBOARD_QUERIES, expandMacros } from '../services/grafana.ts';
import { startSpanhouse } from '../services/spanhouse.ts';
import { ask, countOverNative } from '../services/sql-users.ts';
import { describeNeeding, findOnPath } from '../services/toolchain.ts';
import { SHOP, WEEK } from './dashboards-data.ts';

const VIEWS = ['spans', 'llm_calls', 'traces', 'sessions', 'scores', 'logs', 'otel_traces', 'otel_traces_trace_id_ts'];

describeNeeding('Go', findOnPath('go'), 'the native port', () => {
  const options = { timeout: COLLECTOR_BUILD_TIMEOUT_MS };

  it.each([1, 2])('gives as many rows as HTTP, for every view and panel, on %i shard(s)', options, async (shards) => {
    const cluster = await startTestCluster(shards, {}, { migrated: true });
    onTestFinished(cluster.stop);
    const server = await startSpanhouse({ args: cluster.args });
    await server.send(SHOP, { 'x-spanhouse-project': 'shop' }).finally(server.stop);

    const { reader, nativePort } = cluster.engine();
    expect((await ask(reader, 'SELECT 1 FROM traces')).rows).toHaveLength(4);
    const queries = [
      ...VIEWS.map((view) => `SELECT * FROM ${view}`),
      ...DASHBOARD_QUERIES.map(([, sql]) => expandMacros(sql, WEEK)),
    ];
    const counts = [];
    for (const sql of queries) counts.push((await ask(reader, sql)).rows.length);
    expect(await countOverNative(reader, nativePort, queries)).toEqual(counts);
  });
});
