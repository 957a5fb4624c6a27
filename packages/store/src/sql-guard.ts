import { RequestError } from '@spanhouse/model';
import type { Database } from './database.ts';

/*
 * These checks read a query as ClickHouse itself prints it. That text has no comments and one way to quote, so a few
 * kinds of token cover it.
 */

interface Token {
  kind: 'name' | 'string' | 'symbol';
  text: string;
}

const TOKEN = /'(?:[^'\\]|\\.)*'|`(?:[^`\\]|\\.)*`|\w+|\S/gs;

function tokenize(printed: string): Token[] {
  return (printed.match(TOKEN) ?? []).map((text) => {
    if (text.startsWith("'")) return { kind: 'string', text };
    if (text.startsWith('`')) return { kind: 'name', text: text.slice(1, -1) };
    return { kind: /^\w/.test(text) ? 'name' : 'symbol', text };
  });
}

const refusal = (message: string): RequestError => new RequestError('bad_request', message);

/** What changes a result or a plan, and neither lifts a limit nor names a file. */
const HARMLESS_SETTING =
  /^(?:output_format_(?:json|decimal|pretty)_\w+|date_time_(?:in|out)put_format|session_timezone|join_(?:use_nulls|algorithm)|final|extremes|limit|offset|prefer_column_name_to_alias|log_comment|max_threads|max_block_size|max_(?:rows|bytes)_to_read|max_result_rows|max_bytes_before_external_(?:group_by|sort))$/;

/** Refuses a SETTINGS clause that could lift a limit. `caps` holds the limits that a query may lower. */
export function checkSettings(printed: string, caps: Record<string, number>): void {
  const tokens = tokenize(printed);
  const textAt = (index: number): string | undefined => tokens[index]?.text;
  for (const [start, { text }] of tokens.entries()) {
    if (text !== 'SETTINGS') continue;
    for (let at = start + 1; tokens[at]?.kind === 'name'; at++) {
      const name = textAt(at) as string;
      let value = '';
      for (at += 2; at < tokens.length && ![',', ')'].includes(textAt(at) as string); at++) {
        if (tokens[at]?.kind === 'name' && value && !/[.-]$/.test(value)) break;
        value += textAt(at);
      }
      const cap = Object.hasOwn(caps, name) ? caps[name] : undefined;
      if (cap === undefined ? !HARMLESS_SETTING.test(name) : !(Number(value) >= 1 && Number(value) <= cap)) {
        const rule = cap === undefined ? 'may not be set' : `may only be set from 1 to ${cap}`;
        throw refusal(
          `${name} ${rule} in a query; the limits are --max-query-seconds, --max-query-memory and --max-result-bytes`,
        );
      }
      // A bracket in the value would hide where the next setting begins.
      if (/^[^']*[[({]/.test(value)) throw refusal(`${name} must be set to a number or a string`);
      if (textAt(at) !== ',') break;
    }
  }
}

const STATEMENT = /^(?:\(|(?:SELECT|WITH|EXPLAIN|DESCRIBE) |SHOW TABLES$|SHOW CREATE (?:TABLE|VIEW) )/;
const SYSTEM_TABLES = new Set(['one', 'numbers', 'functions', 'tables', 'columns', 'parts', 'parts_columns']);
const OPEN_DATABASES = new Set(['spanhouse', 'information_schema', 'INFORMATION_SCHEMA']);
const PURE_TABLE_FUNCTIONS = new Set(['numbers', 'numbers_mt', 'zeros', 'generate_series', 'generateseries', 'view']);
/** Functions that take a file, a host, a table or a dictionary by name, or tell of the server. */
const REACHING_FUNCTION =
  /^(?:file|dict(?:get|has|isin)\w*|joinget\w*|hascolumnintable|catboostevaluate|getmacro|get(?:server|mergetree)setting|generateserialid|ai(?:generate|embed|classify|extract|translate|filter|redact|similarity)\w*)$/;

interface Catalog {
  databases: string[];
  tableFunctions: string[];
  userFunctions: string[];
}

/**
 * Keeps a query within the spanhouse database, for a user whose grants do not. Databases and table functions are
 * those that the server lists, so one that a later version adds is refused too.
 */
export async function checkReach(db: Database, printed: string): Promise<void> {
  const advice = 'without a read-only user of its own (--clickhouse-reader-url)';
  if (!STATEMENT.test(printed)) throw refusal(`only SELECT, DESCRIBE, EXPLAIN and SHOW TABLES run ${advice}`);
  const [catalog] = await db.rows<Catalog>(
    `SELECT (SELECT groupArray(name) FROM system.databases) AS databases,
       (SELECT groupArray(lower(name)) FROM system.table_functions) AS tableFunctions,
       (SELECT groupArray(lower(name)) FROM system.functions WHERE origin != 'System') AS userFunctions`,
  );
  const { databases, tableFunctions, userFunctions } = catalog as Catalog;
  const closed = ['system', 'spanhouse_admin', ...databases].filter((name) => !OPEN_DATABASES.has(name));
  const tokens = tokenize(printed);
  for (const [at, { kind, text }] of tokens.entries()) {
    if (kind !== 'name') continue;
    const [next, member] = [tokens[at + 1]?.text, tokens[at + 2]?.text ?? ''];
    const lower = text.toLowerCase();
    // A function can be passed by its bare name, so only a table function needs a bracket to count.
    const isRefused =
      text.includes('\\') ||
      REACHING_FUNCTION.test(lower) ||
      userFunctions.includes(lower) ||
      (next === '(' && tableFunctions.includes(lower) && !PURE_TABLE_FUNCTIONS.has(lower)) ||
      closed.some((name) => text.startsWith(`${name}.`)) ||
      (next === '.' && closed.includes(text) && !(text === 'system' && SYSTEM_TABLES.has(member)));
    if (isRefused) throw refusal(`${text}${next === '.' ? `.${member}` : ''} cannot be used ${advice}`);
  }
}
