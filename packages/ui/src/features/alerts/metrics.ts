import type { Measurement } from '@spanhouse/features/alerts/contract';
import { formatCost, formatCount, formatDuration, formatNumber, formatPercent } from '../../lib/format.ts';

type Format = (value: number) => string;

const percentiles = (name: string, label: string): [string, [string, Format]][] =>
  ['p50', 'p95', 'p99'].map((rank) => [`${name}.${rank}`, [`${label}, ${rank} (ms)`, formatDuration]]);

export const METRICS: Record<string, [label: string, format: Format]> = {
  error_rate: ['Error rate (0 to 1)', formatPercent],
  error_count: ['Errors', formatCount],
  count: ['Count', formatCount],
  cost_usd: ['Cost (USD)', formatCost],
  llm_calls: ['Model calls', formatCount],
  ...Object.fromEntries([...percentiles('duration_ms', 'Duration'), ...percentiles('ttft_ms', 'Time to first token')]),
  input_tokens: ['Input tokens', formatCount],
  output_tokens: ['Output tokens', formatCount],
  reasoning_tokens: ['Reasoning tokens', formatCount],
  cache_read_tokens: ['Tokens read from a cache', formatCount],
  cache_write_tokens: ['Tokens written to a cache', formatCount],
  cache_hit_rate: ['Cache hit rate (0 to 1)', formatPercent],
  unpriced_calls: ['Calls with no price', formatCount],
  partial_calls: ['Calls with a partial cost', formatCount],
  agent_depth: ['Depth of agents', formatCount],
  orphan_rate: ['Spans without a parent (0 to 1)', formatPercent],
  new_models: ['A model not seen before', formatCount],
  credentials: ['Credentials in spans', formatCount],
  silence: ['A service is silent', formatCount],
};

/** They should never happen, so they need no threshold. */
export const isOccurrence = (metric: string): boolean => ['new_models', 'credentials', 'silence'].includes(metric);

export const formatOf = (metric: string): Format => METRICS[metric]?.[1] ?? formatNumber;

export const labelOf = (metric: string): string =>
  METRICS[metric]?.[0].replace(/ \(.*/, '') ?? metric.replace('score:', 'Mean of ');

export function describeCondition({ metric, above, below, window }: Measurement): string {
  const bounds = Object.entries({ above, below }).flatMap(([side, bound]) =>
    bound === null ? [] : `${side} ${formatOf(metric)(bound)}`,
  );
  return `${labelOf(metric)}${isOccurrence(metric) ? '' : ` ${bounds.join(' or ')}`} over ${window}`;
}
