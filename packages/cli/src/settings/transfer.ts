import { DEFAULT_PROJECT, PROJECT_NAME, PROJECT_NAME_RULE } from '@spanhouse/model';
import { text } from '@spanhouse/model/settings';
import { databaseSettings, ingestSettings, retentionSettings } from './core.ts';
import type { Settings } from './resolve.ts';

const project = text.regex(PROJECT_NAME, `expected ${PROJECT_NAME_RULE}`).default(DEFAULT_PROJECT);

export const importSettings = {
  project: project.describe('the project to import into'),
  ...retentionSettings,
  ...databaseSettings,
  ...ingestSettings,
};
export type ImportSettings = Settings<typeof importSettings>;

export const exportSettings = { project: project.describe('the project to export from'), ...databaseSettings };
export type ExportSettings = Settings<typeof exportSettings>;

export const reprocessSettings = {
  project: project.describe('the project to reprocess'),
  ...databaseSettings,
};
export type ReprocessSettings = Settings<typeof reprocessSettings>;

export const EXPORT_FORMATS = ['jsonl', 'parquet', 'csv'] as const;
export type ExportFormat = (typeof EXPORT_FORMATS)[number];
