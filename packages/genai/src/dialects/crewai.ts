import type { Dialect } from '../dialect.ts';
import { takeNativeUsage } from '../fields/native-usage.ts';
import { decodeCounts } from '../json.ts';

/** OpenLLMetry's attributes for CrewAI, and the statistics that CrewAI itself sends to whatever exporter is set up. */
export const crewai: Dialect = {
  markers: ['crewai.*', 'crewai_version'],
  scope: /^crewai\.telemetry$/,
  rare: true,
  fields: { agentName: ['crewai.agent.role'] },
  refine(facts, { attributes, scopeName }) {
    if (scopeName === 'crewai.telemetry' || attributes.has('crewai_version')) {
      // Such a span notes that a tool or a model was used, and is not that use.
      facts.type ??= 'span';
      if (facts.type === 'span') facts.toolName = null;
    } else if (attributes.has('crewai.crew.id') || attributes.has('crewai.task.id')) {
      // Both say that they invoke an agent, and a task's span is named after what the user asked.
      if (facts.type === 'agent' && !attributes.has('crewai.agent.role')) facts.type = 'chain';
      if (facts.inputTokens === null) takeNativeUsage(facts, decodeCounts(attributes.get('crewai.crew.usage_metrics')));
    }
  },
  input: ['crewai.task.description'],
  output: ['crewai.crew.result'],
  otherContent: [
    /^crewai\.\w+\.(tasks|tasks_output|agents|tools|goal|backstory|expected_output)$/,
    /^crew_(inputs|agents|tasks)$/,
  ],
};
