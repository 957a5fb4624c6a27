import { Chat, type ToolUse } from '../chat.ts';
import { type Prompt, text } from '../model-call.ts';
import { MODELS } from '../models.ts';
import { evaluate, invokeAgent } from '../steps.ts';
import { Failure, type Trace } from '../trace.ts';
import { type App, visitAttributes } from '../visit.ts';
import { CODING_TASKS, type CodingTask, type Edit } from './coding-tasks.ts';

export const CODER: Prompt = {
  name: 'coding-agent',
  version: '1',
  text: 'You fix bugs in a Python repository. Read the code before you change it, make the smallest change that removes the cause, run the tests, and have the change reviewed before you report back.',
};
export const REVIEWER: Prompt = {
  name: 'code-review',
  version: '1',
  text: 'Review the diff for correctness and edge cases. Answer "Approved" or "Changes needed", with one or two sentences of reasons.',
};

function localTool(trace: Trace, name: string, input: object, medianMs: number, result: string | Failure): ToolUse {
  return {
    name,
    arguments: input,
    run: () => {
      trace.wait(medianMs);
      if (result instanceof Failure) throw result;
      return result;
    },
  };
}

function editAndTest(trace: Trace, chat: Chat, path: string, edit: Edit, outcome: string | Failure): void {
  const change = { path, old_text: edit.from, new_text: edit.to };
  chat.useTools(trace, [localTool(trace, 'edit_file', change, 6, '1 line changed')], edit.thought);
  chat.useTools(trace, [localTool(trace, 'run_tests', { command: 'pytest -q' }, 5200, outcome)]);
}

const requestReview = (trace: Trace, { path, edit, review }: CodingTask): ToolUse => ({
  name: 'request_review',
  arguments: { paths: [path] },
  run: () => {
    const diff = text(`\`\`\`diff\n--- a/${path}\n+++ b/${path}\n-    ${edit.from}\n+    ${edit.to}\n\`\`\``);
    const chat = new Chat({ model: MODELS.haiku, prompt: REVIEWER }).ask(diff);
    return invokeAgent(trace, { name: 'reviewer', input: [diff] }, () => chat.answer(trace, review));
  },
});

/** A long tool loop over a cached prompt, which sometimes needs a second try. */
export const coding: App = {
  service: 'coding-agent',
  language: 'python',
  script: (visit) => [
    (trace) => {
      const { random } = visit;
      const task = random.pick(CODING_TASKS);
      const { path, symbol, source, wrongEdit, edit } = task;
      const input = [text(task.request)];
      const model = random.pick([MODELS.sonnet, MODELS.gpt5]);
      const chat = new Chat({ model, prompt: CODER, toolTokens: 5200, streamed: true }).ask(...input);

      invokeAgent(trace, { name: 'coder', input, attributes: visitAttributes(visit, ['bug-fix']) }, () => {
        const line = source.split('\n').findIndex((code) => code.startsWith(`def ${symbol}`)) + 1;
        const search = localTool(trace, 'search_code', { pattern: `def ${symbol}` }, 70, `${path}:${line}`);
        chat.useTools(trace, [search], `The logic is probably in ${symbol}, so I will start there.`);
        chat.useTools(trace, [localTool(trace, 'read_file', { path }, 4, source)]);

        const firstTry = random.chance(0.7);
        if (!firstTry) {
          const frame = 'File "app/tools/shell.py", line 52, in run_tests';
          const failure = new Failure('TestsFailed', `1 failed, 211 passed. ${wrongEdit.failure}`, frame);
          editAndTest(trace, chat, path, wrongEdit, failure);
        }
        editAndTest(trace, chat, path, firstTry ? edit : { ...edit, from: wrongEdit.to }, '212 passed');
        chat.useTools(trace, [requestReview(trace, task)]);
        const answer = chat.answer(trace, `${task.summary} All 212 tests pass.`);
        evaluate(trace, 'fixed_first_try', firstTry);
        return answer;
      });
    },
  ],
};
