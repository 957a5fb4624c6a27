import { Chat, type ToolUse } from '../chat.ts';
import { type Prompt, text } from '../model-call.ts';
import { MODELS } from '../models.ts';
import { evaluate, invokeAgent, retrieve } from '../steps.ts';
import type { Trace } from '../trace.ts';
import { type App, visitAttributes } from '../visit.ts';
import { type Finding, TOPICS } from './research-topics.ts';

export const PLANNER: Prompt = {
  name: 'research-planner',
  version: '1',
  text: 'You answer questions about the business. Split the question into parts that can be looked up, give each to a researcher, then write a short report that opens with the conclusion.',
};

export const CITE_SOURCES: Prompt = {
  name: 'answer-with-citations',
  version: '1',
  text: 'Answer only from the documents given. Put the id of the source in brackets after each claim, and say so when the documents do not settle the question.',
};

export const withDocuments = ({ question, documents }: Finding): string =>
  `${documents.map(({ id, content }) => `[${id}] ${content}`).join('\n')}\n\nQuestion: ${question}`;

const delegate = (trace: Trace, finding: Finding): ToolUse => ({
  name: 'ask_researcher',
  arguments: { question: finding.question },
  run: () =>
    invokeAgent(trace, { name: 'researcher', input: [text(finding.question)] }, () => {
      retrieve(trace, 'company-wiki', finding.query, finding.documents);
      const chat = new Chat({ model: MODELS.gemini, prompt: CITE_SOURCES });
      const answer = chat.ask(text(withDocuments(finding))).answer(trace, finding.answer);
      evaluate(trace, 'groundedness', Number(trace.random.float(0.72, 0.99).toFixed(2)));
      return answer;
    }),
});

/** A reasoning planner that sends sub-agents to the wiki side by side. */
export const research: App = {
  service: 'research-assistant',
  language: 'python',
  script: (visit) => [
    (trace) => {
      const topic = visit.random.pick(TOPICS);
      const input = [text(topic.question)];
      const attributes = visitAttributes(visit, ['research', topic.tag]);
      invokeAgent(trace, { name: 'planner', input, attributes }, () => {
        const chat = new Chat({ model: MODELS.gpt5, prompt: PLANNER, toolTokens: 310, streamed: true }).ask(...input);
        const researchers = topic.findings.map((finding) => delegate(trace, finding));
        chat.useTools(trace, researchers, topic.plan);
        return chat.answer(trace, topic.conclusion, 'The two findings fit together, so I can write the report.');
      });
    },
  ],
};
