// Uses Langfuse's JS SDK as an application would, and prints what it got back.
import { LangfuseClient } from '@langfuse/client';
import { LangfuseSpanProcessor } from '@langfuse/otel';
import { propagateAttributes, startActiveObservation, startObservation } from '@langfuse/tracing';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';

const provider = new NodeTracerProvider({ spanProcessors: [new LangfuseSpanProcessor()] });
provider.register();
const langfuse = new LangfuseClient();
const seen = { authenticated: (await langfuse.api.projects.get()).data.length === 1 };

await langfuse.prompt.create({ name: 'parts/tone', prompt: 'Be kind.', labels: ['production'] });
const name = 'support/first reply';
const messages = [
  { role: 'system', content: '@@@langfusePrompt:name=parts/tone|label=production@@@ Help {{name}}.' },
  { type: 'placeholder', name: 'history' },
];
await langfuse.prompt.create({ name, type: 'chat', prompt: messages, config: { temperature: 0.2 } });
await langfuse.prompt.update({ name, version: 1, newLabels: ['production'] });
const prompt = await langfuse.prompt.get(name, { type: 'chat' });
seen.compiled = prompt.compile({ name: 'them' }, { history: [{ role: 'user', content: 'Hello' }] });
seen.config = prompt.config;
seen.prompts = (await langfuse.api.prompts.list()).data.map((one) => one.name).sort();

function ask(input, more) {
  const call = startObservation('ask', { model: 'gpt-4o', input, ...more }, { asType: 'generation' });
  call.update({ output: 'Oslo', usageDetails: { input: 4000, output: 0 } }).end();
  return 'Oslo';
}

await startActiveObservation('answer', async (root) => {
  root.update({ input: { picture: `data:image/png;base64,${process.env.PICTURE}` } });
  propagateAttributes({ userId: 'u1', sessionId: 's1', tags: ['demo'] }, () => ask('Where?', { prompt }));
  Object.assign(seen, {
    trace_id: root.traceId,
    span_id: root.id,
    trace_url: await langfuse.getTraceUrl(root.traceId),
  });
  langfuse.score.activeTrace({ name: 'stars', value: 4 });
  langfuse.score.activeTrace({ name: 'stars', value: 2 });
  langfuse.score.activeObservation({ name: 'solved', value: 1, dataType: 'BOOLEAN' });
  langfuse.score.activeTrace({ name: 'mood', value: 'calm', dataType: 'CATEGORICAL' });
});

const datasetName = 'geo/capitals';
await langfuse.api.datasets.create({ name: datasetName });
for (const [country, expectedOutput] of Object.entries({ Norway: 'Oslo', Peru: 'Lima' })) {
  await langfuse.api.datasetItems.create({ datasetName, id: country, input: { country }, expectedOutput });
}
const dataset = await langfuse.dataset.get(datasetName);
seen.items = dataset.items.map(({ id }) => id).sort();

const right = async ({ output, expectedOutput }) => ({
  name: 'right',
  value: Number(output === expectedOutput),
  dataType: 'BOOLEAN',
});
const run = { name: 'geo', evaluators: [right] };
await dataset.runExperiment({ ...run, runName: 'guess', task: async ({ input }) => ask(input) });
const result = await dataset.runExperiment({ ...run, runName: 'know', task: async (item) => item.expectedOutput });
seen.run_url = result.experimentUrl ?? result.datasetRunUrl;
const data = [
  { input: 'a', expectedOutput: 'a' },
  { input: 'b', expectedOutput: 'c' },
];
await langfuse.experiment.run({ ...run, runName: 'local', data, task: async ({ input }) => input });

await langfuse.shutdown();
await provider.shutdown();
console.log(JSON.stringify(seen));
