import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { RequestError } from '@spanhouse/model';
import { RowWriter } from '@spanhouse/model/rows';
import { Converter } from '../convert/converter.ts';
import { ProjectPipeline } from '../convert/project-pipeline.ts';
import type { IngestLimits, ProjectPolicy } from '../policy.ts';
import type { Job, MovedBatch, Reply } from './protocol.ts';

const MAX_PIPELINES = 64;

const limits = workerData as IngestLimits;
const port = parentPort as MessagePort;
/** By project, the least recently used first. */
const pipelines = new Map<string, { policy: string; pipeline: ProjectPipeline }>();

function pipelineFor({ project, policy }: Job): ProjectPipeline {
  const known = pipelines.get(project);
  const pipeline = known?.policy === policy ? known.pipeline : new ProjectPipeline(JSON.parse(policy) as ProjectPolicy);
  pipelines.delete(project);
  pipelines.set(project, { policy, pipeline });
  if (pipelines.size > MAX_PIPELINES) pipelines.delete(pipelines.keys().next().value as string);
  return pipeline;
}

port.on('message', (job: Job) => {
  const { body } = job;
  try {
    const converter = new Converter(pipelineFor(job), limits, new RowWriter(Buffer.from(job.output)));
    const { batches, ...result } = converter.convert(Buffer.from(body, 0, job.bodyLength), job.format);
    const moved = batches.map(
      ({ kind, rows, count }): MovedBatch => ({ kind, count, memory: rows.buffer as ArrayBuffer, length: rows.length }),
    );
    port.postMessage({ body, result, batches: moved } satisfies Reply, [body, ...moved.map(({ memory }) => memory)]);
  } catch (cause) {
    const failure =
      cause instanceof RequestError
        ? { refusal: { code: cause.code, message: cause.message } }
        : { bug: cause instanceof Error ? cause : new Error(String(cause)) };
    port.postMessage({ body, ...failure } satisfies Reply, [body]);
  }
});
