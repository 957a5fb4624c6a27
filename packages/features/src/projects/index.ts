export { Policies } from './policies.ts';
export { wantedRetention } from './retention.ts';
export { fileOnlySettings, retentionDays } from './rules.ts';
