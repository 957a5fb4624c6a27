// Every route of the API under one name.

export * from '@spanhouse/features/access/contract';
export * from '@spanhouse/features/alerts/contract';
export * from '@spanhouse/features/analytics/contract';
export * from '@spanhouse/features/budgets/contract';
export * from '@spanhouse/features/attachments/contract';
export * from '@spanhouse/features/bookmarks/contract';
export * from '@spanhouse/features/connections/contract';
export * from '@spanhouse/features/datasets/contract';
export * from '@spanhouse/features/emitters/contract';
export * from '@spanhouse/features/erasure/contract';
export * from '@spanhouse/features/evaluators/contract';
export * from '@spanhouse/features/guards/contract';
export * from '@spanhouse/features/operator/contract';
export * from '@spanhouse/features/plain-spans/contract';
export * from '@spanhouse/features/prices/contract';
export * from '@spanhouse/features/prompts/contract';
export * from '@spanhouse/features/replay/contract';
export * from '@spanhouse/features/reprocess/contract';
export * from '@spanhouse/features/runs/contract';
export * from '@spanhouse/features/scores/contract';
export * from '@spanhouse/features/sessions/contract';
export * from '@spanhouse/features/trace-files/contract';
export * from '@spanhouse/features/traces/contract';
export * from '@spanhouse/features/webhooks/contract';
export * from '@spanhouse/model/api';
