import type { EvaluatorKind } from '../contract.ts';
import { endpoint } from './endpoint.ts';
import { jsonMatch, jsonSchema } from './json.ts';
import { judge } from './judge.ts';
import type { Kind } from './kind.ts';
import { contains, exactMatch, regex } from './text.ts';
import { limit, noLoop, toolSelection } from './trace.ts';

const KINDS: { [Name in EvaluatorKind]: Kind<Name> } = {
  exact_match: exactMatch,
  contains,
  regex,
  json_match: jsonMatch,
  json_schema: jsonSchema,
  tool_selection: toolSelection,
  limit,
  no_loop: noLoop,
  judge,
  endpoint,
};

export const kindOf = (name: EvaluatorKind): Kind<EvaluatorKind> => KINDS[name] as Kind<EvaluatorKind>;
