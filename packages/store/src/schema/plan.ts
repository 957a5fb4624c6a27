import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { COLD_TABLES, type ColdStorage, moveTtl, policySetting } from './cold.ts';
import { RECOMPRESSED_TABLES, RECOMPRESSION_TTL } from './compression.ts';
import { expandMacros, onCluster, type SchemaOptions } from './macros.ts';
import { describeRetention, TELEMETRY_TABLES, ttlClause } from './retention.ts';
import { quote, splitStatements } from './sql-text.ts';
import { localTable, type Topology } from './topology.ts';

/** One statement of a numbered migration. It runs once, in order. */
export interface MigrationStep {
  version: number;
  statement: number;
  sql: string;
}

/**
 * A view or a TTL, which follows the program and its settings. The last statement also sets the table's comment,
 * so the comment tells, whenever a run was cut short, whether the table is as wanted.
 */
export interface TableState {
  table: string;
  comment: string;
  statements: string[];
}

export interface SchemaPlan {
  /** Creates what records a migration's progress. */
  bootstrap: string[];
  version: number;
  steps: MigrationStep[];
  states: TableState[];
}

function readSqlFiles(folder: string): { name: string; sql: string }[] {
  return readdirSync(folder)
    .filter((name) => name.endsWith('.sql'))
    .sort()
    .map((name) => ({ name, sql: readFileSync(join(folder, name), 'utf8').replaceAll('\r\n', '\n') }));
}

const CLUSTER_ONLY = '{{cluster_only}} ';

/** A statement that does not apply to the topology is empty, so that the others keep their numbers. */
const render = (sql: string, options: SchemaOptions): string[] =>
  splitStatements(sql).map((statement) =>
    statement.startsWith(CLUSTER_ONLY) && options.topology.kind === 'single'
      ? ''
      : expandMacros(statement.replace(CLUSTER_ONLY, ''), options),
  );

const alter = (table: string, options: Pick<SchemaOptions, 'topology'>, changes: string[]): string =>
  `${['ALTER TABLE', table, onCluster(options.topology)].filter(Boolean).join(' ')}\n    ${changes.join(',\n    ')}`;

/** A TTL that is never met, because removing a TTL fails on a table that has none. */
const neverExpire = (time: string): string => `${time} + toIntervalDay(1) DELETE WHERE 0`;

const FOR_NEW_ROWS = '. For new rows: ';

/** Whether stored rows have to take a table's new TTL. They need not be rewritten for a new codec alone. */
export const concernsStoredRows = (oldComment: string, comment: string): boolean =>
  oldComment.split(FOR_NEW_ROWS)[0] !== comment.split(FOR_NEW_ROWS)[0];

function ttlState(name: string, time: string, options: SchemaOptions): TableState {
  const table = localTable(options.topology, `spanhouse.${name}`);
  const cold = COLD_TABLES.has(name) ? options.cold : undefined;
  const moves = cold ? `. A month moves to the volume ${cold.volume} ${cold.afterDays} days after its end` : '';
  const rules = describeRetention(options.retention) + moves;
  const isRecompressed = RECOMPRESSED_TABLES.has(name);
  const comment = isRecompressed ? `${rules}${FOR_NEW_ROWS}${RECOMPRESSION_TTL}` : rules;
  const expiry = ttlClause(options.retention, time) ?? neverExpire(time);
  const ttl = [expiry, cold && moveTtl(cold, time), isRecompressed && RECOMPRESSION_TTL].filter(Boolean).join(', ');
  return {
    table,
    comment,
    // A database with the Replicated engine refuses a comment and a TTL in one ALTER. The first comment keeps a run
    // that is cut short from leaving a table with one retention and the comment of another.
    statements: [`MODIFY COMMENT ''`, `MODIFY TTL ${ttl}`, `MODIFY COMMENT ${quote(comment)}`].map((change) =>
      alter(table, options, [change]),
    ),
  };
}

export const policyStatements = (topology: Topology, cold: ColdStorage): string[] =>
  [...COLD_TABLES].map((name) => alter(localTable(topology, `spanhouse.${name}`), { topology }, [policySetting(cold)]));

/** A view's file starts with its description, and each column's line ends with the column's. */
function viewState(sql: string, version: number, options: SchemaOptions): TableState {
  const [commented = ''] = render(sql, options);
  const table = /VIEW (\S+)/.exec(commented)?.[1] ?? '';
  const checksum = createHash('sha256').update(`${version}${sql}${commented}`).digest('hex').slice(0, 8);
  const comment = `${/^-- (.*)/.exec(sql)?.[1]} [${checksum}]`;
  const columns = [...commented.matchAll(/(`[^`]+`|\w+),? -- (.*)$/gm)].map(
    ([, column, text = '']) => `COMMENT COLUMN ${column} ${quote(text)}`,
  );
  const statements = [commented.replace(/ -- .*$/gm, '')];
  // A view with parameters has no columns of its own, and cannot be altered.
  if (/\{\w+:/.test(commented)) statements[0] += `\nCOMMENT ${quote(comment)}`;
  else statements.push(alter(table, options, [...columns, `MODIFY COMMENT ${quote(comment)}`]));
  return { table, comment, statements };
}

export function planSchema(options: SchemaOptions): SchemaPlan {
  const steps = readSqlFiles(join(options.sqlDir, 'migrations')).flatMap(({ name, sql }) =>
    render(sql, options).map((text, statement) => ({ version: Number.parseInt(name, 10), statement, sql: text })),
  );
  const version = steps.at(-1)?.version ?? 0;
  return {
    bootstrap: render(readFileSync(join(options.sqlDir, 'bootstrap.sql'), 'utf8'), options),
    version,
    steps: steps.filter((step) => step.sql),
    states: [
      ...Object.entries(TELEMETRY_TABLES).map(([name, time]) => ttlState(name, time, options)),
      ...readSqlFiles(join(options.sqlDir, 'views')).map(({ sql }) => viewState(sql, version, options)),
    ],
  };
}

/** Every statement that an empty server gets, in order. */
export function schemaStatements(options: SchemaOptions): string[] {
  const { bootstrap, steps, states } = planSchema(options);
  return [...bootstrap, ...steps.map((step) => step.sql), ...states.flatMap((state) => state.statements)];
}
