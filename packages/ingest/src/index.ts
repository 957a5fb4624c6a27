export * from './convert/converter.ts';
export * from './convert/project-pipeline.ts';
export { Deadline } from './deadline.ts';
export * from './grouped-sink.ts';
export * from './ingestor.ts';
export * from './policy.ts';
export * from './rejections.ts';
export type { ScoreChange } from './scores.ts';
export type { Upload } from './upload.ts';
