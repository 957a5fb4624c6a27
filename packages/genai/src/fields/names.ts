import type { SpanView } from '@spanhouse/model';
import { text } from './values.ts';

/** What the conventions, MCP's SDKs and others put before the name. */
const OPERATION =
  /^(?:(?:MCP \w+ )?tools\/call|execute_tool|invoke_agent|create_agent|running tool:|[Tt]ool:|[Aa]gent:) +(?=\S)/;
/** Nobody names a tool or an agent after a private method. */
const PRIVATE_METHOD = /(?<=.)\._\w+$/;
/** OpenInference and OpenLLMetry name a span after the method that they wrapped, or after its kind. */
const WRAPPED_METHOD =
  /(?<=.)\.(?:a?(?:run|call|invoke|forward|execute|kickoff)(?:_async|_stream|_task)?|on_messages(?:_stream)?|agent|tool)$/;
const WRAPPING_SCOPE = /openinference|traceloop|^opentelemetry\.instrumentation\./;

/** The name of a tool or an agent that no attribute gives. */
export function nameFromSpan({ name, scopeName }: SpanView): string | null {
  const own = name.replace(OPERATION, '').replace(PRIVATE_METHOD, '');
  return text(WRAPPING_SCOPE.test(scopeName) ? own.replace(WRAPPED_METHOD, '') : own);
}
