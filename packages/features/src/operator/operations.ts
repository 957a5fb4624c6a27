import { CappedReader } from '@spanhouse/store/query';
import { defineOperation, type Operation } from '../core/operation.ts';
import { readOptionsOf } from '../core/reading.ts';
import { getStats, listProjects, runSql } from './contract.ts';
import { runQuery } from './sql.ts';
import { readProjects, readStats } from './stats.ts';

/** These see every project. */
export const operations: Operation[] = [
  defineOperation(getStats, async (call, services) => {
    await services.settle();
    return readStats(new CappedReader(readOptionsOf(call, services)), services.topology);
  }),
  defineOperation(listProjects, async (call, services) => {
    await services.settle();
    return { data: await readProjects(new CappedReader(readOptionsOf(call, services))) };
  }),
  defineOperation(runSql, runQuery, { auditsItself: true }),
];
