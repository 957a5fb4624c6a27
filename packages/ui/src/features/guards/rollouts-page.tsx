import type { GuardedRollout, listGuards } from '@spanhouse/features/guards/contract';
import { ShieldCheck } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { LIVE, useGet } from '../../api/queries.ts';
import { Card, Cards } from '../../components/card.tsx';
import { TabbedToolbar } from '../../components/page-header.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { NoWorker } from '../../components/status-badge.tsx';
import { Facts, Time } from '../../components/values.tsx';
import { namedUrl, pageUrl } from '../../lib/url-state.ts';
import { PROMPT_PAGES } from '../prompts/urls.ts';
import { Evidence, GuardState } from './evidence.tsx';

function RolloutCard({
  rollout: { name, label, weight, guard, looked_at, comparisons },
}: {
  rollout: GuardedRollout;
}): ReactNode {
  const links = ['Labels', 'History'].map((tab) => (
    <Link key={tab} className="button compact" href={namedUrl('/prompts', name, { tab: tab.toLowerCase() })}>
      {tab}
    </Link>
  ));
  const facts = {
    Stable: `v${guard.baseline}`,
    New: `v${guard.candidate}, on ${weight}% of the traffic`,
    Steps: guard.steps.map((step) => `${step}%`).join(', ') || null,
    Started: <Time at={guard.started_at} />,
    'Last look': looked_at ? <Time at={looked_at} /> : 'Not yet',
  };
  return (
    <Card title={`${name}: ${label}`} action={links}>
      <div className="card-note">
        <Facts facts={facts} />
      </div>
      <GuardState guard={guard} />
      <Evidence comparisons={comparisons} />
    </Card>
  );
}

export function RolloutsPage(): ReactNode {
  const rollouts = useGet<typeof listGuards>('/guards', {}, LIVE);
  return (
    <>
      <TabbedToolbar pages={PROMPT_PAGES} />
      <NoWorker workers={rollouts.data?.workers} />
      <Loaded query={rollouts}>
        {({ data }) =>
          data.length > 0 ? (
            <Cards>
              {data.map((rollout) => (
                <RolloutCard key={`${rollout.label} ${rollout.name}`} rollout={rollout} />
              ))}
            </Cards>
          ) : (
            <Empty icon={ShieldCheck} title="No guarded rollouts">
              <p>
                Split a prompt's label between two versions and tick Guard. It is then rolled back by itself if the new
                one is worse.
              </p>
              <Link className="button primary" href={pageUrl('/prompts')}>
                Choose a prompt
              </Link>
            </Empty>
          )
        }
      </Loaded>
    </>
  );
}
