import './tracing.mjs';
import { openai } from '@ai-sdk/openai';
import { SpanStatusCode, trace } from '@opentelemetry/api';
import { Spanhouse } from '@spanhouse/client';
import { generateText, isStepCount, tool } from 'ai';
import { z } from 'zod';

export const spanhouse = new Spanhouse();

const ORDERS = { 1001: 'shipped', 1002: 'cancelled' };
const FALLBACK = { content: 'You help the customers of {{shop}}. Look an order up before you answer.' };

const findOrder = tool({
  description: 'Get the status of an order.',
  inputSchema: z.object({ id: z.number() }),
  execute: async ({ id }) => ORDERS[id] ?? 'unknown',
});

export async function answer(question, userId) {
  const policy = await spanhouse.checkPolicy({ user_id: userId });
  if (policy.action === 'block') throw new Error(policy.reason);
  // With a subject, a user stays on one version while a new one is rolled out.
  const prompt = await spanhouse.prompts.get('support', { subject: userId, fallback: FALLBACK });

  const attributes = { ...prompt.attributes, 'user.id': userId };
  return trace.getTracer('support').startActiveSpan('answer', { attributes }, async (span) => {
    try {
      const { text } = await generateText({
        model: openai.chat(prompt.config.model ?? 'gpt-4o-mini'),
        instructions: prompt.text({ shop: 'the Tea Shop' }),
        prompt: question,
        tools: { findOrder },
        stopWhen: isStepCount(5),
        telemetry: { functionId: 'support' },
      });
      return { text, traceId: span.spanContext().traceId };
    } catch (error) {
      span.setStatus({ code: SpanStatusCode.ERROR, message: error.message });
      throw error;
    } finally {
      span.end();
    }
  });
}
