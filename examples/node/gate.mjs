import { answer, spanhouse } from './agent.mjs';

const PASS_RATE = 0.9;

// Items with known ids are replaced, so this can run on every commit. Cases added from traces run too.
await spanhouse.datasets.ensure('support');
await spanhouse.datasets.add('support', [
  { id: 'shipped', input: 'Where is order 1001?', expected: 'shipped' },
  { id: 'cancelled', input: 'When does order 1002 arrive?', expected: 'cancelled' },
]);

const experiment = await spanhouse.runExperiment({
  name: 'support gate',
  dataset: 'support',
  metadata: { commit: process.env.GITHUB_SHA },
  task: async (question) => (await answer(question, 'ci')).text,
  scorers: { correct: ({ output, expected }) => output.toLowerCase().includes(expected) },
});

// The rate is over all items, so that a crash can never raise it.
const { status, total, failed, scores } = experiment;
const { passed = 0, errors = failed } = scores.find(({ name }) => name === 'correct') ?? {};
console.log(`${passed} of ${total} passed, with ${errors} errors`);
process.exitCode = status === 'done' && errors === 0 && passed / total >= PASS_RATE ? 0 : 1;
