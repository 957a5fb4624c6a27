import { parentPort, workerData } from 'node:worker_threads';
import { answererOf } from './answer.ts';
import type { Question } from './messages.ts';

const answer = answererOf(workerData as string);
parentPort?.on('message', (question: Question) => parentPort?.postMessage(answer(question)));
