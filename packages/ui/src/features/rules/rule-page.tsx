import type {
  backfillRule,
  cancelBackfill,
  deleteRule,
  getRule,
  listRuleTargets,
  Rule,
  RuleCounts,
  retryRule,
  TargetStatus,
  updateRule,
} from '@spanhouse/features/rules/contract';
import type { Reply } from '@spanhouse/model/api';
import { Pencil, RotateCw } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { request } from '../../api/client.ts';
import { LIVE, useGet } from '../../api/queries.ts';
import { ActionButton, DeleteButton } from '../../components/action-buttons.tsx';
import { Card, CardNote, Cards, CardTable } from '../../components/card.tsx';
import { timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { TextField } from '../../components/fields.tsx';
import { FormDialog } from '../../components/form.tsx';
import { NotFound } from '../../components/not-found.tsx';
import { PageHeader } from '../../components/page-header.tsx';
import { Loaded, Notice } from '../../components/states.tsx';
import { NoWorker, StatusBadge } from '../../components/status-badge.tsx';
import { Tabs } from '../../components/tabs.tsx';
import { Facts, Time } from '../../components/values.tsx';
import { briefColumn } from '../../content/brief.tsx';
import { conditionKey } from '../../filters/fields.ts';
import { FilterSummary } from '../../filters/filter-editor.tsx';
import {
  formatAgo,
  formatCost,
  formatInteger,
  formatMinute,
  formatPercent,
  plural,
  shortId,
} from '../../lib/format.ts';
import { namedUrl, pageUrl, traceUrl, usePathId } from '../../lib/url-state.ts';
import { RuleDialog } from './rule-dialog.tsx';

type Target = Reply<typeof listRuleTargets>['data'][number];

const STATUSES: Record<TargetStatus, string> = {
  scored: 'Scored',
  queued: 'Queued',
  skipped: 'Skipped',
  failed: 'Failed',
  over_cap: 'Over the cap',
};

const COLUMNS: Column<Target>[] = [
  timeColumn('When', 'at'),
  { title: 'Trace', width: 110, primary: true, cell: ({ trace_id }) => shortId(trace_id) },
  briefColumn('Reason', ({ reason }) => reason),
];

function Targets({ rule: { name, counts } }: { rule: Rule }): ReactNode {
  const [status, setStatus] = useState<TargetStatus>(counts.failed > 0 ? 'failed' : 'scored');
  const targets = useGet<typeof listRuleTargets>('/rules/:name/targets', { params: { name }, query: { status } }, LIVE);
  const tabs = Object.entries(STATUSES).map(([id, label]) => ({ id: id as TargetStatus, label }));
  return (
    <Card
      title="The latest targets"
      action={<Tabs label="Targets" tabs={tabs} selected={status} onSelect={setStatus} />}
    >
      <Loaded query={targets}>
        {({ data }) => (
          <CardTable
            label="Targets"
            columns={COLUMNS}
            rows={data}
            rowKey={(row) => `${row.trace_id} ${row.span_id}`}
            rowUrl={(row) => traceUrl(row.trace_id, row.span_id)}
            empty="None."
          />
        )}
      </Loaded>
    </Card>
  );
}

function BackfillCard({ rule: { name, backfill } }: { rule: Rule }): ReactNode {
  const params = { name };
  const action =
    backfill?.status === 'searching' || backfill?.status === 'scoring' ? (
      <ActionButton
        label="Stop"
        className="compact"
        run={() => request<typeof cancelBackfill>('DELETE', '/rules/:name/backfill', { params })}
      />
    ) : (
      <DialogButton label="Start" className="compact" needs="write">
        {(close) => (
          <FormDialog
            title="Score stored traces"
            action="Start the backfill"
            note="Sampling and the cap apply."
            onClose={close}
            onSubmit={(form) =>
              request<typeof backfillRule>('POST', '/rules/:name/backfill', {
                params,
                body: { since: form.text('since') },
              })
            }
          >
            <TextField label="Since" name="since" hint="A duration such as 7d, or a time." defaultValue="1d" required />
          </FormDialog>
        )}
      </DialogButton>
    );
  return (
    <Card title="Backfill" action={action}>
      <CardNote>
        {backfill ? (
          <>
            <StatusBadge status={backfill.status} /> {plural(backfill.queued, 'target')} from{' '}
            {formatMinute(backfill.since)} to {formatMinute(backfill.searched_until)}.
          </>
        ) : (
          "It scores stored traces that the evaluator's latest version has not."
        )}
      </CardNote>
    </Card>
  );
}

function RuleView({ rule }: { rule: Rule }): ReactNode {
  const { name, evaluator, enabled, counts, max_cost_usd_per_day: cap, last_error, last_error_at, last_skip } = rule;
  const params = { name };
  const extras = (
    <>
      <StatusBadge status={rule.status} />
      <span className="push" />
      {counts.failed + counts.over_cap > 0 && (
        <ActionButton
          label="Retry"
          icon={RotateCw}
          run={() => request<typeof retryRule>('POST', '/rules/:name/retry', { params })}
        />
      )}
      <ActionButton
        label={enabled ? 'Pause' : 'Resume'}
        run={() => request<typeof updateRule>('PATCH', '/rules/:name', { params, body: { enabled: !enabled } })}
      />
      <DialogButton label="Edit" icon={Pencil} needs="write">
        {(close) => <RuleDialog rule={rule} onClose={close} />}
      </DialogButton>
      <DeleteButton
        name={name}
        leavesTo="/rules"
        run={() => request<typeof deleteRule>('DELETE', '/rules/:name', { params })}
      >
        Its scores stay.
      </DeleteButton>
    </>
  );
  const tally = { matched: 'Matched', sampled_out: 'Sampled out', ...STATUSES };
  return (
    <>
      <PageHeader parent={{ path: '/rules', label: 'Rules' }} title={name} extras={extras}>
        <Facts
          facts={{
            Evaluator: <Link href={namedUrl('/evaluators', evaluator)}>{evaluator}</Link>,
            Scores: `${formatPercent(rule.sample_rate)} of ${rule.target}s`,
            Filter: <FilterSummary filter={rule.filter} />,
            'Cost today': `${formatCost(rule.cost_usd_today)}${cap === null ? '' : ` of ${formatCost(cap)}`}`,
            'Has seen until': <Time at={rule.seen_until} />,
          }}
        />
      </PageHeader>
      <NoWorker workers={Number(rule.worker_alive)} />
      {last_error && (
        <Notice tone="warning">
          The last error, {formatAgo(last_error_at ?? '')}: {last_error}
        </Notice>
      )}
      {last_skip && <Notice>The last skip: {last_skip}</Notice>}
      <Cards>
        <Card
          title="Counts"
          action={
            <Link href={pageUrl('/traces', { score: `${conditionKey(evaluator)}=fail` })}>
              Traces that did not pass
            </Link>
          }
        >
          <div className="card-note">
            <Facts
              facts={Object.fromEntries(
                Object.entries(tally).map(([key, label]) => [label, formatInteger(counts[key as keyof RuleCounts])]),
              )}
            />
          </div>
        </Card>
        <BackfillCard rule={rule} />
        <Targets rule={rule} />
      </Cards>
    </>
  );
}

export function RulePage(): ReactNode {
  const query = useGet<typeof getRule>('/rules/:name', { params: { name: usePathId() } }, LIVE);
  return (
    <Loaded query={query} missing={<NotFound noun="rule" />}>
      {(rule) => <RuleView rule={rule} />}
    </Loaded>
  );
}
