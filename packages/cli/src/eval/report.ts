import type { Comparison, Experiment, ExperimentResult } from '@spanhouse/features/experiments/contract';
import type { ReportFormat } from '../commands/eval.ts';
import { type Check, counted, describeDifference, figure, percent } from './gate.ts';

export interface Report {
  passed: boolean;
  checks: Check[];
  url: string;
  experiment: Experiment;
  comparison: Comparison | null;
  /** The first results that did not pass. */
  failures: ExperimentResult[];
}

const MAX_LINE_CHARACTERS = 200;

/** Names and reasons are users' text, which must not steer a terminal or start a line of a CI log. */
const oneLine = (text: string): string => text.replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]+/gu, ' ');

function scoreRows({ scores, total, repetitions }: Experiment): string[][] {
  const rows = scores.map(({ name, mean, passed, errors, skipped, flaky }) => [
    name,
    figure(mean),
    passed === null ? '-' : `${passed} of ${total} (${percent(passed / Math.max(total, 1))})`,
    ...[errors, skipped, ...(repetitions > 1 ? [flaky] : [])].map(String),
  ]);
  return [['Score', 'Mean', 'Passed', 'Errors', 'Skipped', ...(repetitions > 1 ? ['Flaky'] : [])], ...rows];
}

const checkRows = ({ checks }: Report): string[][] =>
  checks.map(({ name, passed, detail }) => [passed ? 'pass' : 'FAIL', name, detail]);

function summaryOf({ experiment: { name, total, done, failed, cost_usd }, comparison }: Report): string[] {
  const cost = cost_usd === null ? '' : `, $${figure(cost_usd)}`;
  const own = `${name}: ${done} of ${counted(total, 'result')} done, ${failed} failed${cost}`;
  if (!comparison) return [own];
  const { a, items, cost: spent, latency, warnings } = comparison;
  return [
    own,
    `Baseline ${a.name} (${a.id}): ${items.paired} paired, ${items.changed + items.only_a + items.only_b} left out`,
    `Cost in USD: ${describeDifference(spent)}`,
    `Latency in ms: ${describeDifference(latency)}`,
    ...warnings,
  ];
}

function failureOf({ item_id, error, scores }: ExperimentResult): string {
  const score = scores.find(({ passed, status }) => passed === false || status === 'error');
  const line = `${item_id}: ${error ?? `${score?.name}: ${score?.reason ?? score?.value}`}`;
  return line.length > MAX_LINE_CHARACTERS ? `${line.slice(0, MAX_LINE_CHARACTERS)}…` : line;
}

function aligned(rows: string[][]): string[] {
  const cells = rows.map((row) => row.map(oneLine));
  const widthOf = (column: number): number => Math.max(...cells.map((row) => row[column]?.length ?? 0));
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widthOf(column)))
      .join('  ')
      .trimEnd(),
  );
}

function table(report: Report): string {
  const { experiment, failures, passed, url } = report;
  const parts = [
    summaryOf(report).map(oneLine),
    experiment.scores.length > 0 ? aligned(scoreRows(experiment)) : [],
    failures.length > 0
      ? ['The first that did not pass:', ...failures.map((one) => `- ${oneLine(failureOf(one))}`)]
      : [],
    aligned(checkRows(report)),
    [`${passed ? 'Passed' : 'Failed'}. See ${url}`],
  ];
  return parts.flatMap((lines) => (lines.length > 0 ? lines.join('\n') : [])).join('\n\n');
}

function markdown(report: Report): string {
  // A joiner after @ keeps a pull request's comment from notifying anyone.
  const text = (value: string): string =>
    oneLine(value)
      .replace(/[\\`*_[\]<>|#!~&$]|:(?=\/\/)/g, '\\$&')
      .replaceAll('@', '@\u2060');
  const grid = ([head = [], ...rows]: string[][]): string =>
    [head.map(text), head.map(() => '---'), ...rows.map((row) => row.map(text))]
      .map((cells) => `| ${cells.join(' | ')} |`)
      .join('\n');
  const list = (lines: string[]): string => lines.map((line) => `- ${text(line)}`).join('\n');
  const { experiment, failures, passed, url } = report;
  return [
    `### [${text(experiment.name)}](<${url}>) ${passed ? 'passed' : 'failed'}`,
    list(summaryOf(report)),
    ...(experiment.scores.length > 0 ? [grid(scoreRows(experiment))] : []),
    grid([['Result', 'Check', 'Detail'], ...checkRows(report)]),
    ...(failures.length > 0 ? ['The first that did not pass:', list(failures.map(failureOf))] : []),
  ].join('\n\n');
}

/** A test case for each check, so that the file fails exactly when the gate does. */
function junit(report: Report): string {
  const text = (value: string): string => oneLine(value).replace(/[<>&"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const { experiment, checks, failures, url } = report;
  const suite = text(experiment.name);
  const cases = checks.map(({ name, passed, detail }) => {
    const inner = passed ? `<system-out>${text(detail)}</system-out>` : `<failure message="${text(detail)}"/>`;
    return `    <testcase classname="${suite}" name="${text(name)}">${inner}</testcase>`;
  });
  const counts = `tests="${checks.length}" failures="${checks.filter(({ passed }) => !passed).length}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${counts}>`,
    `  <testsuite name="${suite}" ${counts}>`,
    ...cases,
    `    <system-out>${[...summaryOf(report), ...failures.map(failureOf), url].map(text).join('\n')}</system-out>`,
    '  </testsuite>',
    '</testsuites>',
  ].join('\n');
}

export const FORMATTERS: Record<ReportFormat, (report: Report) => string> = {
  table,
  markdown,
  junit,
  json: (report) => JSON.stringify(report, null, 2),
};
