import { parentPort, workerData } from 'node:worker_threads';
import { type Job, runJob } from './jobs.ts';

const reply = await runJob(workerData as Job);
const result = 'result' in reply && reply.result;
parentPort?.postMessage(reply, result instanceof Uint8Array ? [result.buffer as ArrayBuffer] : []);
