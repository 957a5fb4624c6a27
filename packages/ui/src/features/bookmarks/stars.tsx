import type { listStars, starTrace, unstarTrace } from '@spanhouse/features/bookmarks/contract';
import type { Trace } from '@spanhouse/features/traces/contract';
import { Star, X } from 'lucide-react';
import type { ReactNode } from 'react';
import { useAction } from '../../api/actions.ts';
import { request } from '../../api/client.ts';
import { useGet, useMay } from '../../api/queries.ts';
import { IconButton } from '../../components/buttons.tsx';
import type { Column } from '../../components/data-table.tsx';
import { Dialog } from '../../components/dialog.tsx';
import { ActionError } from '../../components/form.tsx';
import { setUrlParams } from '../../lib/url-state.ts';

/** Stars are left out while the second store is missing or down, and traces show as usual. */
const useStars = (): { data?: { data: string[] }; error: Error | null } =>
  useGet<typeof listStars>('/stars', {}, { retryOnMount: false });

export function StarButton({ traceId }: { traceId: string }): ReactNode {
  const stars = useStars().data?.data;
  const mayWrite = useMay('write');
  const set = useAction(
    (starred: boolean) =>
      request<typeof starTrace | typeof unstarTrace>(starred ? 'PUT' : 'DELETE', '/stars/:trace_id', {
        params: { trace_id: traceId },
      }),
    { refreshes: ['/stars'] },
  );
  const isStarred = set.isPending ? set.variables : stars?.includes(traceId);
  if (!stars || !(mayWrite || isStarred)) return null;
  return (
    <>
      <IconButton
        className="star"
        icon={Star}
        label="Star"
        aria-pressed={isStarred}
        disabled={!mayWrite}
        onClick={() => set.isPending || set.mutate(!isStarred)}
      />
      {set.error && (
        <Dialog title="The star was not changed" onClose={set.reset}>
          <ActionError error={set.error} />
        </Dialog>
      )}
    </>
  );
}

export function useStarColumn(): Column<Trace>[] {
  if (useStars().error) return [];
  return [{ title: 'Star', untitled: true, width: 28, cell: ({ trace_id }) => <StarButton traceId={trace_id} /> }];
}

export function StarredChip(): ReactNode {
  return (
    <span className="chip">
      Starred
      <button type="button" aria-label="Remove the filter Starred" onClick={() => setUrlParams({ starred: null })}>
        <X />
      </button>
    </span>
  );
}
