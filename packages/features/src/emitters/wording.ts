import type { FindingCode } from './contract.ts';

interface Details {
  scope: string;
  count: number;
  names: readonly string[];
}

const MAX_NAMED = 6;
const REPROCESS = 'Then run `spanhouse reprocess` to correct what is stored.';

const some = (count: number, noun: string): string =>
  `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
const code = (text: string): string => `\`${text.replaceAll('`', "'")}\``;

function list(names: readonly string[]): string {
  const rest = names.length - MAX_NAMED;
  return names.slice(0, MAX_NAMED).map(code).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

const setting = (scope: string, rule: string): string => code(`scopes: { ${JSON.stringify(scope)}: { ${rule} } }`);

export const WORDING: Record<FindingCode, (details: Details) => [message: string, remedy: string]> = {
  call_in_two_traces({ scope, count, names }) {
    const others = names.filter((name) => name !== scope);
    const message = `Counted twice: ${some(count, 'call')} that ${others.length > 0 ? list(others) : 'this library'} also reports in another trace. The cost is too high.`;
    return [
      message,
      others.length > 0
        ? `Turn one of the libraries off, or pass the trace context from one to the other. Or ignore the usage of just one, whose calls the other all reports; for this one, set ${setting(scope, 'ignore_usage: true')} in the configuration. ${REPROCESS}`
        : 'Set the library up only once, and see that nothing sends its spans again under new trace ids.',
    ];
  },
  unknown_dialect: ({ count, names }) => [
    `Not counted: ${some(count, 'span')} with what look like a model call's attributes, under names that Spanhouse does not know: ${list(names)}.`,
    `Name them under \`mappings\` in the configuration, as \`model\`, \`input_tokens\`, \`output_tokens\`, \`input\` and \`output\`. ${REPROCESS}`,
  ],
  no_usage: ({ scope, count }) => [
    `No token counts on ${some(count, 'call')}, so the cost is too low.`,
    `For streamed calls, ask the provider for usage, as with OpenAI's \`stream_options.include_usage\`. If the counts are in attributes of your own, name those under \`mappings\`; if the spans are no calls, set ${setting(scope, 'ignore_usage: true')}. After either, run \`spanhouse reprocess\`.`,
  ],
  no_model: ({ count }) => [
    `No model is named on ${some(count, 'call')}, so no price can be looked up.`,
    `Set \`gen_ai.request.model\` on the span. Or name the attribute that holds the model under \`mappings\` in the configuration, and run \`spanhouse reprocess\`.`,
  ],
  no_price: ({ count, names }) => [
    `No price for ${some(count, 'call')} of ${list(names)}, so the cost is too low.`,
    `Set a price on the prices page, with \`PUT /api/v1/pricing\` or under \`prices\` in the configuration; 0 will do for a free model. ${REPROCESS}`,
  ],
  partial_price: ({ count, names }) => [
    `No known rate for the service tier or for part of the usage of ${some(count, 'call')} of ${list(names)}.`,
    `The example shows which rate is missing. Set a price that has it on the prices page, with \`PUT /api/v1/pricing\` or under \`prices\` in the configuration. ${REPROCESS}`,
  ],
  no_cache_counts: ({ count, names }) => [
    `No count of cached tokens on ${some(count, 'call')} of ${list(names)} with a prompt long enough to be cached. All input is priced as fresh, so the cost may be too high.`,
    `Upgrade the library, or also instrument the provider's own client, whose counts are then used. If the count is in an attribute of your own, name it as \`cache_read_tokens\` under \`mappings\`, and run \`spanhouse reprocess\`.`,
  ],
  input_is_guess: ({ scope, count, names }) => [
    `Nothing says whether the input count includes cached tokens on ${some(count, 'call')} of ${list(names)}. The provider's own count leaves them out, so input and cost may be too low.`,
    `Compare a call with the provider's figures. Set ${setting(scope, 'input_excludes_cache: true')} in the configuration if its input lacks the cached tokens, and \`false\` if it has them. ${REPROCESS}`,
  ],
  dropped_attributes: ({ count }) => [
    `Attributes were dropped from ${some(count, 'span')} before sending. Messages or token counts may be among them.`,
    'Raise `OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT` in the application. It is 128 by default, which a long conversation passes.',
  ],
  missing_parents: ({ count }) => [
    `The parent of ${some(count, 'span')} never arrived, so traces may lack their name, session or user.`,
    'Flush the exporter before the process exits, send every service of a trace to this project, and see that no filter or sampler drops single spans.',
  ],
  no_content: ({ count }) => [
    `No prompt or answer on ${some(count, 'call')}.`,
    "Turn on the library's capture of content, often `OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT`, and export logs too, since some send it there. If you want none stored, set `store_content: false` for the project.",
  ],
};
