import { Chat } from '../chat.ts';
import { type Prompt, text } from '../model-call.ts';
import { MODELS } from '../models.ts';
import { evaluate, invokeAgent } from '../steps.ts';
import type { Trace } from '../trace.ts';
import { type App, visitAttributes } from '../visit.ts';
import { SUPPORT_CASES } from './support-cases.ts';
import { someOrder } from './support-tools.ts';

const RULES = `You are the support assistant of an online shop for outdoor gear.

- Look an order up before you say anything about it, and never guess a date or an amount.
- Take policies from the help center, not from memory.
- Ask before you start a return, a refund or a replacement.
- Hand over to a person when the customer asks for one.`;

export const OLD_SUPPORT: Prompt = { name: 'support-assistant', version: '1', text: RULES };
export const NEW_SUPPORT: Prompt = {
  ...OLD_SUPPORT,
  version: '2',
  text: `${RULES}\n- Answer in the customer's language, in three sentences where you can, and lead with the outcome.`,
};

function checkInput(trace: Trace, message: string): void {
  const attributes = {
    'openinference.span.kind': 'GUARDRAIL',
    'input.value': message,
    'output.value': JSON.stringify({ allowed: true, injection_risk: Number(trace.random.float(0, 0.08).toFixed(3)) }),
  };
  trace.step({ name: 'check_input', attributes }, 35);
}

function scoreReply(trace: Trace, afterRelease: boolean): void {
  const helpfulness = Number(trace.random.float(afterRelease ? 0.7 : 0.45, 0.99).toFixed(2));
  const explanation = helpfulness < 0.65 ? 'Correct, but the next step is not clear.' : 'Answers what was asked.';
  evaluate(trace, 'helpfulness', helpfulness, explanation);
}

/** A streaming chat assistant whose sessions last several turns. */
export const support: App = {
  service: 'support-chat',
  language: 'python',
  script: (visit) => {
    const { random, afterRelease } = visit;
    const supportCase = random.weighted(SUPPORT_CASES);
    const exchanges = supportCase.exchanges(someOrder(random));
    const tags = [supportCase.topic, random.pick(['web', 'web', 'mobile'])];
    const chat = new Chat({
      model: random.pick([MODELS.sonnet, MODELS.haiku, MODELS.gptMini]),
      prompt: afterRelease ? NEW_SUPPORT : OLD_SUPPORT,
      toolTokens: 1380,
      streamed: true,
    });

    const turns = random.chance(0.7) ? exchanges : exchanges.slice(0, 1);
    return turns.map(({ customer, attachment, work }) => (trace) => {
      const input = attachment ? [text(customer), attachment] : [text(customer)];
      invokeAgent(trace, { name: 'support', input, attributes: visitAttributes(visit, tags) }, (span) => {
        const before = { input: chat.inputTokens, output: chat.outputTokens };
        checkInput(trace, customer);
        chat.ask(...input);
        const answer = chat.answer(trace, work(trace, chat));
        // Many frameworks repeat their calls' usage on the agent's span. It must not be counted again.
        span.attributes['gen_ai.usage.input_tokens'] = chat.inputTokens - before.input;
        span.attributes['gen_ai.usage.output_tokens'] = chat.outputTokens - before.output;
        if (random.chance(0.5)) scoreReply(trace, afterRelease);
        if (random.chance(0.3)) {
          const usual = supportCase.topic === 'billing' ? 'frustrated' : 'satisfied';
          evaluate(trace, 'customer_mood', random.pick([usual, usual, 'neutral']));
        }
        return answer;
      });
    });
  },
};
