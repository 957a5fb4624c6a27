import { type UseMutationResult, useMutation, useQueryClient } from '@tanstack/react-query';

export interface ActionOptions<Result> {
  /** Runs before anything is fetched again, so it can leave a page whose subject is gone. */
  onDone?(result: Result): void;
  /** What to fetch again, by the start of its path, such as `/prompts`. The default is all that is on the page. */
  refreshes?: string[];
}

/** A change on the server. Show its `error` with `ActionError`. */
export function useAction<Input = void, Result = unknown>(
  run: (input: Input) => Promise<Result>,
  { onDone, refreshes = ['/'] }: ActionOptions<Result> = {},
): UseMutationResult<Result, Error, Input> {
  const client = useQueryClient();
  const isChanged = (path: string): boolean => path !== '/me' && refreshes.some((start) => path.startsWith(start));
  return useMutation({
    mutationFn: (input) => run(input),
    onSuccess: async (result) => {
      onDone?.(result);
      // A page that `onDone` left is gone by the next task, and its queries with it.
      await new Promise((resolve) => setTimeout(resolve));
      await client.invalidateQueries({ predicate: ({ queryKey }) => isChanged(String(queryKey[0])) });
    },
  });
}
