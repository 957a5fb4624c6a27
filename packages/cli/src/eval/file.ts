// The file that `spanhouse eval` reads.
import { basename, dirname, extname, resolve } from 'node:path';
import { describeFaults } from '@spanhouse/features/core';
import { FileOptions } from '@spanhouse/features/datasets/contract';
import { saveEvaluator } from '@spanhouse/features/evaluators/contract';
import { NewExperiment } from '@spanhouse/features/experiments/contract';
import { SetupError } from '@spanhouse/model';
import { Name } from '@spanhouse/model/api';
import { z } from 'zod';
import { readConfigFile } from '../settings/config-file.ts';

/** A text stands for the object that `expand` makes of it. Unlike a union, it keeps the object's own messages. */
const shorthand = <Schema extends z.ZodType>(expand: (value: unknown) => object, schema: Schema) =>
  z.preprocess((value) => (typeof value === 'object' && value !== null ? value : expand(value)), schema);

const Share = z.number().min(0).max(1, 'expected a share from 0 to 1, such as 0.9');
const Threshold = shorthand(
  (pass_rate) => ({ pass_rate }),
  z
    .strictObject({ pass_rate: Share.optional(), mean: z.number().optional() })
    .refine(({ pass_rate, mean }) => (pass_rate ?? mean) !== undefined, 'expected pass_rate or mean'),
);
const MaxErrors = z.union(
  [z.int().min(0), z.string().regex(/^\d+(\.\d+)? ?%$/)],
  'expected a count, or a share such as 2%',
);

const EvalFile = z.strictObject({
  ...NewExperiment.shape,
  name: Name,
  dataset: shorthand((name) => ({ name }), FileOptions.extend({ name: Name, file: z.string().optional() })).optional(),
  task: NewExperiment.shape.task.optional(),
  evaluators: z
    .array(
      z.unknown().transform((value, context) => {
        const parsed = (typeof value === 'string' ? Name : saveEvaluator.body).safeParse(value);
        for (const issue of parsed.error?.issues ?? []) context.addIssue({ ...issue });
        return parsed.data ?? z.NEVER;
      }),
    )
    .default([]),
  thresholds: z.record(z.string(), Threshold).default({}),
  max_errors: MaxErrors.default(0),
});
export type EvalFile = z.output<typeof EvalFile>;

export function readEvalFile(path: string): EvalFile {
  const content = readConfigFile(path, 'dataset: support');
  // With --experiment, it would be a gate that passes anything.
  if (Object.keys(content).length === 0) throw new SetupError(`${path} is empty.`);
  const parsed = EvalFile.safeParse({ name: basename(path, extname(path)), ...content });
  if (!parsed.success) throw new SetupError(`${path}: ${describeFaults(parsed.error, 'field')}`);
  const { dataset } = parsed.data;
  if (dataset?.file) dataset.file = resolve(dirname(path), dataset.file);
  return parsed.data;
}
