import type { Dialect } from '../dialect.ts';
import { takeNativeUsage } from '../fields/native-usage.ts';
import { decode, dig, scanObject, stringScanner } from '../json.ts';

const key = (name: string): string => `gcp.vertex.agent.${name}`;
const [REQUEST, RESPONSE] = [key('llm_request'), key('llm_response')];
const [ARGUMENTS, RESULT] = [key('tool_call_args'), key('tool_response')];
const scanModel = stringScanner('model_version', 'modelVersion');

/** Google's Agent Development Kit. */
export const adk: Dialect = {
  markers: [key('*')],
  scope: /^gcp\.vertex\.agent$/,
  fields: { sessionId: [key('session_id')] },
  refine(facts, { name, attributes }) {
    if (name === 'call_llm') {
      facts.type = 'generation';
      // The response may hold the only cache count, and does not depend on what the release made of it.
      const response = attributes.get(RESPONSE);
      facts.responseModel ??= scanModel(response);
      facts.outputExcludesReasoning = attributes.has('gen_ai.usage.experimental.reasoning_tokens');
      takeNativeUsage(facts, scanObject(response, 'usage_metadata') ?? scanObject(response, 'usageMetadata'));
    } else if (facts.toolName === '(merged tools)' || name === 'execute_tool (merged)') {
      // It sums up parallel tool calls that have spans of their own.
      facts.type = 'span';
      facts.toolName = null;
    } else if (name === 'invocation') {
      facts.type ??= 'chain';
    } else if (name.startsWith('agent_run [')) {
      facts.type ??= 'agent';
      facts.agentName ??= name.slice('agent_run ['.length, -1);
    } else if (attributes.has(ARGUMENTS)) {
      facts.type ??= 'tool';
    }
  },
  input: [ARGUMENTS, REQUEST],
  output: [RESULT, RESPONSE],
  parameters: [({ attributes }) => dig(decode(attributes.get(REQUEST)), 'config')],
  otherContent: [key('data')],
};
