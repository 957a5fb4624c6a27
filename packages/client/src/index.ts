export * from './client.ts';
export type { Dataset, DatasetItem, Datasets, NewItem } from './datasets.ts';
export type { Experiment, ExperimentOptions, ExperimentResult, Item, Verdict } from './experiment.ts';
export { type Input, type Reply, type RequestOptions, type RouteName, SpanhouseError } from './http.ts';
export type { ChatMessage, Fallback, Prompt, PromptContent, Variables } from './prompt.ts';
export type { PromptCacheOptions, PromptOptions, Prompts } from './prompts.ts';
