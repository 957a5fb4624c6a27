import { RequestError } from '@spanhouse/model';
import type { z } from 'zod';

type Issue = z.core.$ZodIssue;
type Path = readonly PropertyKey[];

const MAX_ISSUES = 5;
const MAX_NAME_LENGTH = 80;

const nameOf = (path: Path): string =>
  path
    .map((key, index) => (typeof key === 'number' ? `[${key}]` : `${index > 0 ? '.' : ''}${String(key)}`))
    .join('')
    .slice(0, MAX_NAME_LENGTH);

const isOtherShape = (issues: Issue[]): boolean =>
  issues.some(({ code, path }) => code === 'invalid_type' && path.length === 0);

function describe(issue: Issue, above: Path, noun: string): string[] {
  // The position of a repeated parameter would only confuse.
  const path = [...above, ...issue.path].slice(0, noun === 'parameter' ? 1 : undefined);
  if (issue.code === 'unrecognized_keys') return issue.keys.map((key) => `unknown ${noun} ${nameOf([...path, key])}`);
  // Of "one or a list", only the faults of the shape that was sent matter.
  const meant = issue.code === 'invalid_union' ? issue.errors.find((issues) => !isOtherShape(issues)) : undefined;
  if (meant) return meant.slice(0, MAX_ISSUES).flatMap((inner) => describe(inner, path, noun));
  if (path.length === 0) return ['expected a JSON object'];
  const message = issue.message.replace(/^Invalid input: (expected \w+, received undefined$)?/, (_, isMissing) =>
    isMissing ? 'is required' : '',
  );
  return [`${nameOf(path)}: ${message}`];
}

/** Names each parameter or field that is wrong. */
export const describeFaults = ({ issues }: z.ZodError, noun: 'parameter' | 'field'): string =>
  issues
    .slice(0, MAX_ISSUES)
    .flatMap((issue) => describe(issue, [], noun))
    .slice(0, MAX_ISSUES)
    .join('; ');

export function validate<T extends z.ZodType>(schema: T, sent: unknown, noun: 'parameter' | 'field'): z.output<T> {
  const result = schema.safeParse(sent);
  if (!result.success) throw new RequestError('bad_request', describeFaults(result.error, noun));
  const { since, until } = (result.data ?? {}) as { since?: bigint; until?: bigint };
  if (since !== undefined && until !== undefined && since > until) {
    throw new RequestError('bad_request', 'since: must not be later than until');
  }
  return result.data;
}
