import type { getPrompt, Prompt } from '@spanhouse/features/prompts/contract';
import type { UseQueryResult } from '@tanstack/react-query';
import { useGet } from '../../api/queries.ts';

/** That version, or without one the latest. */
export const usePrompt = (name: string, version?: string | null): UseQueryResult<Prompt> =>
  useGet<typeof getPrompt>('/prompts/:name', { params: { name }, query: version ? { version } : { label: 'latest' } });
