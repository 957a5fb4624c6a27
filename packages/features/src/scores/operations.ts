import { defineOperation, type Operation } from '../core/operation.ts';
import { readerOf } from '../core/reading.ts';
import { createScores, deleteScore, getScore, listScores, summarizeScores, updateScore } from './contract.ts';
import { readScore, readScoreSummaries, readScores } from './queries.ts';
import { create, remove, update } from './writes.ts';

export const operations: Operation[] = [
  defineOperation(createScores, create, { telemetry: { longIntegerMark: '' } }),
  defineOperation(listScores, (call, services) => readScores(readerOf(call, services), call.query)),
  defineOperation(
    getScore,
    async (call, services) => (await readScore(readerOf(call, services), call.params.score_id)).score,
  ),
  defineOperation(summarizeScores, async (call, services) => ({
    data: await readScoreSummaries(readerOf(call, services), call.query),
  })),
  defineOperation(updateScore, update),
  defineOperation(deleteScore, remove),
];
