import type { Page } from '@spanhouse/model/api';
import { allOf, float, type ProjectReader, type Sql, sql, string, strings, uint32 } from '@spanhouse/store/query';
import { EVALUATOR_SOURCE, type Evaluator } from '../evaluators/contract.ts';
import { type Agreement, type Disagreement, HUMAN_SOURCES } from './contract.ts';
import { agreementOf } from './kappa.ts';

const MAX_VERSIONS = 100;
const TARGET = sql`concat(toString(target_id), ifNull(toString(span_id), ''))`;

/**
 * A row for each score of the evaluator on a target that people have scored too. A person passes a target with true,
 * with the label pass, or with a number from the evaluator's threshold on. `lead` is the passes less the fails.
 */
function pairsOf(reader: ProjectReader, { name, threshold }: Evaluator, score = name, only?: Sql): Sql {
  const given = reader.from(
    'scores',
    sql`name = ${string(score)} AND source IN ${strings(HUMAN_SOURCES)} AND (value IS NOT NULL OR label IN ('pass', 'fail'))`,
  );
  const judged = reader.from(
    'scores',
    allOf(
      sql`name = ${string(name)} AND source = ${string(EVALUATOR_SOURCE)} AND value IS NOT NULL AND toUInt32OrZero(evaluator_version) > 0`,
      sql`target_id GLOBAL IN (SELECT target_id FROM ${given})`,
      only,
    ),
  );
  const isPass = sql`assumeNotNull(multiIf(data_type = 'boolean', value = 1, value IS NULL, label = 'pass', value >= ${float(threshold)}))`;
  return sql`(
    SELECT * FROM (
      SELECT ${TARGET} AS target, trace_id, span_id, session_id, toUInt32OrZero(evaluator_version) AS of_version, value,
        ifNull(label = 'pass', 0) AS is_pass, comment AS reason
      FROM ${judged}) AS e
    JOIN (
      SELECT ${TARGET} AS target, sum(if(${isPass}, 1, -1)) AS lead, groupArray(50)((evaluator, ${isPass}, comment)) AS votes
      FROM ${given} GROUP BY target) AS h USING (target))`;
}

export async function readAgreement(reader: ProjectReader, evaluator: Evaluator, score?: string): Promise<Agreement[]> {
  const rows = await reader.rows<Omit<Agreement, 'pairs' | 'agreement' | 'kappa'>>(sql`
    SELECT of_version AS version, countIf(is_pass AND lead > 0) AS both_pass, countIf(NOT is_pass AND lead < 0) AS both_fail,
      countIf(is_pass AND lead < 0) AS too_lenient, countIf(NOT is_pass AND lead > 0) AS too_strict, countIf(lead = 0) AS ties
    FROM ${pairsOf(reader, evaluator, score)} GROUP BY version ORDER BY version DESC LIMIT ${uint32(MAX_VERSIONS)}`);
  return rows.map((row) => ({ ...row, ...agreementOf(row) }));
}

type Row = Omit<Disagreement, 'passed' | 'reviews'> & {
  target: string;
  is_pass: number;
  votes: [string | null, number, string | null][];
};

export async function readDisagreements(
  reader: ProjectReader,
  evaluator: Evaluator,
  {
    version = evaluator.version,
    score,
    limit,
    cursor = '',
  }: { version?: number; score?: string; limit: number; cursor?: string },
): Promise<Page<Disagreement>> {
  const rows = await reader.rows<Row>(sql`
    SELECT target, trace_id, span_id, session_id, value, is_pass, reason, arraySort(votes) AS votes
    FROM ${pairsOf(reader, evaluator, score, sql`evaluator_version = ${string(String(version))}`)}
    WHERE if(is_pass, lead < 0, lead > 0) AND target > ${string(cursor)} ORDER BY target LIMIT ${uint32(limit + 1)}`);
  const data = rows.slice(0, limit).map(({ target: _, is_pass, votes, ...row }) => ({
    ...row,
    passed: Boolean(is_pass),
    reviews: votes.map(([reviewer, passed, comment]) => ({ reviewer, passed: Boolean(passed), comment })),
  }));
  return { data, next_cursor: rows.length > limit ? (rows[limit - 1] as Row).target : null };
}
