import type {
  deleteEvaluator,
  Evaluator,
  getEvaluator,
  listEvaluatorVersions,
} from '@spanhouse/features/evaluators/contract';
import type { Agreement, Disagreement, getAgreement } from '@spanhouse/features/review/contract';
import { Pencil, Play } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { request } from '../../api/client.ts';
import { useGet, usePages } from '../../api/queries.ts';
import { DeleteButton } from '../../components/action-buttons.tsx';
import { Card, CardNote, Cards } from '../../components/card.tsx';
import { timeColumn } from '../../components/columns.tsx';
import { type Column, DataTable } from '../../components/data-table.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { ActionError } from '../../components/form.tsx';
import { NotFound } from '../../components/not-found.tsx';
import { PageHeader } from '../../components/page-header.tsx';
import { PagedTable } from '../../components/paged-table.tsx';
import { Loaded } from '../../components/states.tsx';
import { statusColumn } from '../../components/status-badge.tsx';
import { orUnknown } from '../../components/values.tsx';
import { briefColumn, countColumn } from '../../content/brief.tsx';
import { KeyValues } from '../../content/json-view.tsx';
import { conditionKey } from '../../filters/fields.ts';
import { formatPercent, shortId } from '../../lib/format.ts';
import { namedUrl, pageUrl, sessionUrl, traceUrl, usePathId, useUrlParams } from '../../lib/url-state.ts';
import { NewRuleButton } from '../rules/rule-dialog.tsx';
import { EvaluatorDialog } from './edit-dialog.tsx';
import { TryDialog } from './evaluation.tsx';
import { KINDS } from './kinds.ts';

function Versions({ name }: { name: string }): ReactNode {
  const call = { params: { name } };
  const versions = useGet<typeof listEvaluatorVersions>('/evaluators/:name/versions', call);
  const agreements = useGet<typeof getAgreement>('/evaluators/:name/agreement', call);
  const of = ({ version }: Evaluator): Agreement | undefined =>
    agreements.data?.data.find((one) => one.version === version);
  const columns: Column<Evaluator>[] = [
    { title: 'Version', width: 80, primary: true, cell: ({ version }) => `v${version}` },
    timeColumn('Saved', 'created_at'),
    briefColumn('By', ({ created_by }) => created_by),
    countColumn('Reviewed', (row) => of(row)?.pairs ?? 0),
    { title: 'Agreement', width: 96, numeric: true, cell: (row) => orUnknown(of(row)?.agreement, formatPercent) },
    {
      title: "Cohen's kappa",
      width: 112,
      numeric: true,
      cell: (row) => orUnknown(of(row)?.kappa, (kappa) => kappa.toFixed(2)),
    },
    countColumn('Too lenient', (row) => of(row)?.too_lenient ?? null, 96),
    countColumn('Too strict', (row) => of(row)?.too_strict ?? null, 96),
  ];
  const review = (
    <Link className="button compact" href={pageUrl('/review', { score: `${conditionKey(name)}>=0`, as: name })}>
      Review its traces
    </Link>
  );
  return (
    <Card title="Versions, and how well they agree with people" action={review}>
      <ActionError error={agreements.error} />
      <Loaded query={versions}>
        {({ data }) => (
          <DataTable
            label="Versions"
            columns={columns}
            rows={data}
            rowKey={({ version }) => String(version)}
            rowUrl={({ version }) => namedUrl('/evaluators', name, { version })}
          />
        )}
      </Loaded>
    </Card>
  );
}

const DISAGREEMENT_COLUMNS: Column<Disagreement>[] = [
  {
    title: 'Target',
    width: 110,
    primary: true,
    cell: ({ trace_id, session_id }) => (trace_id ? shortId(trace_id) : session_id),
  },
  statusColumn(({ passed }) => (passed ? 'pass' : 'fail'), 'It said'),
  briefColumn('Its reason', ({ reason }) => reason),
  briefColumn('People said', ({ reviews }) =>
    reviews
      .map(
        ({ reviewer, passed, comment }) =>
          `${reviewer ?? 'Someone'}: ${passed ? 'pass' : 'fail'}${comment ? `, ${comment}` : ''}`,
      )
      .join('; '),
  ),
];

function Disagreements({ evaluator: { name, version } }: { evaluator: Evaluator }): ReactNode {
  return (
    <Card title={`Where version ${version} and people disagree`}>
      <PagedTable
        label="Disagreements"
        noun="disagreement"
        pages={usePages<Disagreement>('/evaluators/:name/disagreements', { version }, { name })}
        columns={DISAGREEMENT_COLUMNS}
        rowKey={({ trace_id, span_id, session_id }) => `${trace_id} ${span_id} ${session_id}`}
        rowUrl={({ trace_id, span_id, session_id }) =>
          trace_id ? traceUrl(trace_id, span_id) : sessionUrl(session_id ?? '')
        }
        empty={<CardNote>Nowhere so far. A review counts here when its score is named {name}.</CardNote>}
      />
    </Card>
  );
}

export function EvaluatorPage(): ReactNode {
  const name = usePathId();
  const params = { name };
  const latest = useGet<typeof getEvaluator>('/evaluators/:name', { params, query: { version: null } }).data;
  const shown = useGet<typeof getEvaluator>('/evaluators/:name', {
    params,
    query: { version: useUrlParams().get('version') },
  });
  const evaluator = shown.data;
  const extras = evaluator && latest && (
    <>
      <span className="badge">{evaluator.kind}</span>
      <span className="push" />
      <DialogButton label="Try" icon={Play} needs="write">
        {(close) => <TryDialog evaluator={evaluator} onClose={close} />}
      </DialogButton>
      <DialogButton label="Edit" icon={Pencil} needs="write">
        {(close) => <EvaluatorDialog latest={{ ...evaluator, version: latest.version }} onClose={close} />}
      </DialogButton>
      <NewRuleButton evaluator={name} />
      <DeleteButton
        name={name}
        leavesTo="/evaluators"
        run={() => request<typeof deleteEvaluator>('DELETE', '/evaluators/:name', { params })}
      >
        Its scores stay. A rule that uses it stops scoring.
      </DeleteButton>
    </>
  );
  return (
    <>
      <PageHeader parent={{ path: '/evaluators', label: 'Evaluators' }} title={name} extras={extras}>
        {evaluator && <p className="muted truncate">{evaluator.description ?? KINDS[evaluator.kind].about}</p>}
      </PageHeader>
      <Loaded query={shown} missing={<NotFound noun="evaluator" />}>
        {(found) => (
          <Cards>
            <Card title={`Version ${found.version}`}>
              <div className="card-note">
                <KeyValues values={{ threshold: found.threshold, ...found.config }} />
              </div>
            </Card>
            <Versions name={name} />
            <Disagreements evaluator={found} />
          </Cards>
        )}
      </Loaded>
    </>
  );
}
