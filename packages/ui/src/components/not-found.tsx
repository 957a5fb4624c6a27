import { SearchX } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { listUrl } from '../shell/list-memory.ts';
import { Empty } from './states.tsx';

const TRACED = ['trace', 'session', 'user'];

/** It leads to the list at the noun's plural, such as /prompts. */
export function NotFound({ noun }: { noun: string }): ReactNode {
  return (
    <Empty icon={SearchX} title={`There is no such ${noun}`}>
      <p>
        {TRACED.includes(noun)
          ? 'It may not have arrived yet, be in another project, or have been erased or expired.'
          : 'It may be in another project, or have been deleted.'}
      </p>
      <Link className="button" href={listUrl(`/${noun}s`)}>
        Go to {noun}s
      </Link>
    </Empty>
  );
}
