import { defineOperation, type Operation } from '../core/operation.ts';
import { settledReaderOf } from '../core/reading.ts';
import { getSession, getUser, listSessions, listUsers } from './contract.ts';
import { readSession, readSessions, readUser, readUsers } from './queries.ts';

export const operations: Operation[] = [
  defineOperation(listSessions, async (call, services) =>
    readSessions(await settledReaderOf(call, services), call.query),
  ),
  defineOperation(getSession, async (call, services) =>
    readSession(await settledReaderOf(call, services), call.params.session_id, call.query),
  ),
  defineOperation(listUsers, async (call, services) => readUsers(await settledReaderOf(call, services), call.query)),
  defineOperation(getUser, async (call, services) =>
    readUser(await settledReaderOf(call, services), call.params.user_id, call.query),
  ),
];
