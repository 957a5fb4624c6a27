export interface Target {
  origin: string;
  needsKey: boolean;
  /** Set when a header has to name the project. */
  project: string | null;
}

export interface Step {
  title: string;
  code: string;
}

function header({ needsKey, project }: Target): [name: string, value: string] | null {
  return needsKey ? ['x-api-key', 'YOUR_INGEST_KEY'] : project ? ['x-spanhouse-project', project] : null;
}

function environment(target: Target): string {
  const extra = header(target);
  return [
    `export OTEL_EXPORTER_OTLP_ENDPOINT=${target.origin}`,
    'export OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf',
    'export OTEL_METRICS_EXPORTER=none',
    ...(extra ? [`export OTEL_EXPORTER_OTLP_HEADERS=${extra.join('=')}`] : []),
    'export OTEL_SERVICE_NAME=my-agent',
  ].join('\n');
}

const NODE_SETUP = `import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { NodeSDK } from '@opentelemetry/sdk-node';

const sdk = new NodeSDK({ traceExporter: new OTLPTraceExporter() });
sdk.start();
process.once('beforeExit', () => sdk.shutdown());`;

function collector(target: Target): string {
  const extra = header(target);
  return `exporters:
  otlphttp/spanhouse:
    endpoint: ${target.origin}${extra ? `\n    headers:\n      ${extra.join(': ')}` : ''}

service:
  pipelines:
    traces:
      receivers: [otlp]
      exporters: [otlphttp/spanhouse]`;
}

export const RECIPES = {
  Node: (target: Target): Step[] => [
    { title: 'Install the SDK', code: 'npm install @opentelemetry/sdk-node @opentelemetry/exporter-trace-otlp-proto' },
    { title: 'Save as tracing.mjs, and switch on the telemetry of your framework or model client', code: NODE_SETUP },
    { title: 'Run your app', code: `${environment(target)}\nnode --import ./tracing.mjs app.js` },
  ],
  Python: (target: Target): Step[] => [
    {
      title: 'Install the SDK, and the instrumentation for your model client',
      code: 'pip install opentelemetry-distro opentelemetry-exporter-otlp openinference-instrumentation-openai',
    },
    { title: 'Run your app', code: `${environment(target)}\nopentelemetry-instrument python app.py` },
  ],
  Collector: (target: Target): Step[] => [{ title: 'Add an exporter to your configuration', code: collector(target) }],
  'Any SDK': (target: Target): Step[] => [{ title: 'Set the standard variables', code: environment(target) }],
};

export function demoCommand({ origin, needsKey, project }: Target): string {
  const access = needsKey ? ' --api-key YOUR_INGEST_KEY' : project ? ` --project ${project}` : '';
  return `spanhouse demo --endpoint ${origin}${access}`;
}
