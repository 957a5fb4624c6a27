import type { getSettings, ProjectSettings } from '@spanhouse/features/access/contract';
import type {
  ConnectionInfo,
  EndpointInfo,
  listConnections,
  listEndpoints,
} from '@spanhouse/features/connections/contract';
import type { ReactNode } from 'react';
import { useGet } from '../../api/queries.ts';
import { Card, Cards } from '../../components/card.tsx';
import { type Column, DataTable } from '../../components/data-table.tsx';
import { Loaded } from '../../components/states.tsx';
import { Unknown } from '../../components/values.tsx';
import { CodeBlock } from '../../content/code-block.tsx';
import { formatBytes, formatPercent, plural } from '../../lib/format.ts';

const Values = ({ values }: { values: Record<string, string> }): ReactNode => (
  <dl className="key-values">
    {Object.entries(values).map(([label, value]) => (
      <div key={label} className="key-value">
        <dt className="muted">{label}</dt>
        <dd>{value}</dd>
      </div>
    ))}
  </dl>
);

const listed = (items: string[]): string => items.join(', ') || 'None';

function Rules({ settings }: { settings: ProjectSettings }): ReactNode {
  const { retention_days, store_content, sample_rate, rate_limit, redaction } = settings;
  const { spans_per_second: spans, bytes_per_second: bytes } = rate_limit;
  const limits = [spans && plural(spans, 'span'), bytes && formatBytes(bytes)].flatMap((limit) =>
    limit ? `${limit} a second` : [],
  );
  return (
    <Cards className="column settings">
      <Card title="What is kept" note="These are set by the server's flags and its configuration file.">
        <Values
          values={{
            Retention: retention_days === 0 ? 'For ever' : plural(retention_days, 'day'),
            'Prompts and answers': store_content ? 'Stored' : 'Not stored',
            'Traces kept by sampling': formatPercent(sample_rate),
            'Rate limit': listed(limits),
          }}
        />
      </Card>
      <Card title="Redaction" note="It is applied before a span is stored, and is set in the configuration file.">
        <Values
          values={{
            'Keys, tokens and passwords': redaction.credentials ? 'Redacted' : 'Not redacted',
            Presets: listed(redaction.presets),
            'Patterns of your own': listed(redaction.patterns),
            'Dropped attributes': listed(redaction.drop_keys),
          }}
        />
      </Card>
    </Cards>
  );
}

export const DataRules = (): ReactNode => (
  <Loaded query={useGet<typeof getSettings>('/settings')}>{(settings) => <Rules settings={settings} />}</Loaded>
);

type Configured = ConnectionInfo | EndpointInfo;

const NAME: Column<Configured> = { title: 'Name', width: 180, cell: ({ name }) => <strong>{name}</strong> };
const STATE: Column<Configured> = {
  title: 'State',
  width: 320,
  cell: ({ problem }) =>
    problem ? (
      <span className="warning" title={problem}>
        {problem}
      </span>
    ) : (
      <span className="badge success">configured</span>
    ),
};

const CONNECTION_COLUMNS: Column<ConnectionInfo>[] = [
  NAME,
  { title: 'Kind', width: 160, cell: ({ kind }) => kind },
  { title: 'Models', cell: ({ models }) => models.join(', ') || <Unknown why="None suggested" /> },
  STATE,
];

const ENDPOINT_COLUMNS: Column<EndpointInfo>[] = [
  NAME,
  { title: 'Format', width: 160, cell: ({ format }) => format },
  { title: 'Signed', cell: ({ is_signed }) => (is_signed ? 'Yes' : 'No') },
  STATE,
];

function Listed<Row extends Configured>(props: {
  label: string;
  columns: Column<Row>[];
  rows: Row[];
  example: string;
}): ReactNode {
  if (props.rows.length > 0) return <DataTable {...props} rowKey={({ name }) => name} />;
  return (
    <div className="stack card-note">
      <p>There are none yet. Add one to the configuration file, and restart the server:</p>
      <CodeBlock label="the example" code={props.example} />
    </div>
  );
}

const CONNECTION_EXAMPLE = 'connections:\n  openai: { kind: openai, api_key_env: OPENAI_API_KEY }';
const ENDPOINT_EXAMPLE = 'endpoints:\n  oncall: { url: https://hooks.example/x, secret_env: HOOK_SECRET }';

export function Connections(): ReactNode {
  return (
    <Cards className="column settings">
      <Card title="Model connections" note="The providers that the playground, judges and experiments may call.">
        <Loaded query={useGet<typeof listConnections>('/connections')}>
          {({ data }) => (
            <Listed label="Model connections" columns={CONNECTION_COLUMNS} rows={data} example={CONNECTION_EXAMPLE} />
          )}
        </Loaded>
      </Card>
      <Card title="Endpoints" note="Where alerts are sent, and the hooks of your own application.">
        <Loaded query={useGet<typeof listEndpoints>('/endpoints')}>
          {({ data }) => <Listed label="Endpoints" columns={ENDPOINT_COLUMNS} rows={data} example={ENDPOINT_EXAMPLE} />}
        </Loaded>
      </Card>
    </Cards>
  );
}
