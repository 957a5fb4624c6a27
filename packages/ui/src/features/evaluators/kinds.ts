import type { EvaluatorKind } from '@spanhouse/features/evaluators/contract';

export interface Setting {
  label: string;
  /** A list of words is a choice among them. */
  type: 'flag' | 'text' | 'prose' | 'number' | 'lines' | 'json' | readonly string[];
  hint?: string;
  required?: true;
  /** Of a flag. */
  isOn?: true;
}

const ignore_case: Setting = { label: 'Ignore letter case', type: 'flag' };
const value: Setting = {
  label: 'A fixed value',
  type: 'json',
  hint: 'JSON to use in place of the expected value, which live traffic lacks.',
};

/** What each kind checks, and the form of its configuration. */
export const KINDS: Record<EvaluatorKind, { about: string; settings: Record<string, Setting> }> = {
  judge: {
    about: "A model's verdict on your criteria",
    settings: {
      preset: { label: 'Preset', type: ['', 'correctness', 'grounding', 'reasoning', 'helpfulness', 'safety'] },
      criteria: {
        label: 'Criteria',
        type: 'prose',
        hint: 'What a good answer does. They may refer to {{input}}, {{expected}} and {{context}}.',
      },
    },
  },
  exact_match: {
    about: 'The output equals the expected value',
    settings: { ignore_case, ignore_whitespace: { label: 'Ignore differences in white space', type: 'flag' }, value },
  },
  contains: {
    about: 'The output holds some strings',
    settings: {
      values: { label: 'Strings to find', type: 'lines', hint: 'One on each line. Without any, the expected value.' },
      mode: { label: 'How many of them', type: ['all', 'any'] },
      absent: { label: 'Strings that must be absent', type: 'lines' },
      ignore_case,
    },
  },
  regex: {
    about: 'A pattern matches the output',
    settings: {
      pattern: { label: 'Pattern', type: 'text', required: true },
      must_match: { label: 'It must match', type: 'flag', isOn: true },
      ignore_case,
    },
  },
  json_match: { about: "The output's JSON holds the expected value", settings: { value } },
  json_schema: {
    about: 'The output satisfies a JSON Schema',
    settings: { schema: { label: 'Schema', type: 'json', required: true } },
  },
  tool_selection: {
    about: 'The expected tools were called',
    settings: {
      tools: {
        label: 'Tools',
        type: 'json',
        hint: 'A JSON list of names, or of {name, arguments}. Without it, the expected value.',
      },
      in_order: { label: 'In this order', type: 'flag' },
      no_extras: { label: 'No other tool', type: 'flag' },
      check_arguments: { label: 'Check their arguments', type: 'flag' },
    },
  },
  limit: {
    about: 'A figure of the trace is within a bound',
    settings: {
      metric: { label: 'Figure', type: ['duration_ms', 'tokens', 'cost_usd', 'llm_calls', 'errors', 'depth'] },
      min: { label: 'At least', type: 'number' },
      max: { label: 'At most', type: 'number' },
    },
  },
  no_loop: {
    about: 'No tool call is repeated too often',
    settings: {
      max_repeats: { label: 'Most calls with the same arguments', type: 'number', hint: 'The default is 3.' },
    },
  },
  endpoint: {
    about: 'Your own service gives the value',
    settings: { options: { label: 'Options', type: 'json', hint: 'A JSON object that is passed on to it.' } },
  },
};
