import type { Feature } from '../core/feature.ts';
import { defineOperation } from '../core/operation.ts';
import { exportTraces, importTraces } from './contract.ts';
import { exportFile } from './export.ts';
import { importFile, MAX_FILE_BYTES } from './import.ts';

/** The small cases of `spanhouse export` and `spanhouse import`, for those who have a key and no shell. */
export const traceFiles: Feature = {
  operations: [
    defineOperation(exportTraces, exportFile, { auditsItself: true, isLong: true }),
    defineOperation(importTraces, importFile, { maxBodyBytes: MAX_FILE_BYTES, isLong: true }),
  ],
};
