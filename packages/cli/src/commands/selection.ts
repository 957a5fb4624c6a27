import { SetupError, SPAN_STATUSES, SPAN_TYPES } from '@spanhouse/model';
import { LAST_NS, NS_PER_SECOND, nowNanos, parseDuration, parseIsoTime } from '@spanhouse/model/api';
import type { ExportFilter, Selection } from '@spanhouse/store';
import { type Command, InvalidArgumentError, Option } from 'commander';

function instant(text: string): bigint {
  const ago = parseDuration(text);
  const nanos = ago === null ? parseIsoTime(text) : nowNanos() - BigInt(ago) * NS_PER_SECOND;
  if (nanos === null)
    throw new InvalidArgumentError('Give an ISO 8601 time, or a duration before now such as 24h or 7d.');
  return nanos < 0n ? 0n : nanos > LAST_NS ? LAST_NS : nanos;
}

function traceId(text: string): string {
  const id = text.toLowerCase().replaceAll('-', '');
  if (/^[0-9a-f]{32}$/.test(id)) return id;
  throw new InvalidArgumentError('Give 32 hex digits.');
}

const oneOf =
  (choices: readonly string[]) =>
  (text: string): string => {
    if (choices.includes(text)) return text;
    throw new InvalidArgumentError(`Give one of ${choices.join(', ')}.`);
  };

const FILTERS: Record<ExportFilter, [description: string, parse?: (text: string) => string]> = {
  trace_id: ['only this trace', traceId],
  session_id: ['only the traces of this session'],
  user_id: ['only the traces of this user'],
  service: ['only spans of this service'],
  environment: ['only spans from this environment'],
  name: ['only spans with this name'],
  type: [`only spans of this type: ${SPAN_TYPES.join(', ')}`, oneOf(SPAN_TYPES)],
  status: [`only spans with this status: ${SPAN_STATUSES.join(', ')}`, oneOf(SPAN_STATUSES)],
  provider: ['only spans of this provider'],
  model: ['only spans of this model'],
  model_family: ['only spans that name this model, whatever its prefix or snapshot'],
  scope_name: ['only spans from this instrumentation library'],
};

/** Adds the flags that choose spans, and gives a function that reads them once the command runs. */
export function addSelection(command: Command): (project: string) => Selection {
  command
    .option('--since <time>', 'spans that start at this ISO 8601 time or later; 24h or 7d count back from now', instant)
    .option('--until <time>', 'spans that start before this time', instant)
    .addHelpText('after', '\nRepeat a filter to allow several values.');
  const filterOptions = Object.entries(FILTERS).map(([column, [description, parse = String]]) => {
    const option = new Option(`--${column.replace('_', '-')} <value>`, description);
    command.addOption(option.argParser((text, earlier: string[] = []) => [...earlier, parse(text)]));
    return [column, option.attributeName()] as const;
  });
  return (project) => {
    const { since = 0n, until = LAST_NS, ...flags } = command.opts();
    if (since >= until) throw new SetupError('--since must be earlier than --until.');
    const given = filterOptions.flatMap(([column, flag]) => (flags[flag] ? [[column, flags[flag]]] : []));
    return { project, since, until, filters: Object.fromEntries(given) };
  };
}
