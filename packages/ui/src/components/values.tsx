import { TriangleAlert } from 'lucide-react';
import type { ReactNode } from 'react';
import { formatAgo, formatCost, formatCount, formatInteger, formatTime, plural } from '../lib/format.ts';

export function Unknown({ why = 'Not reported' }: { why?: string }): ReactNode {
  return (
    <span className="muted" title={why} role="img" aria-label={why}>
      –
    </span>
  );
}

export const orUnknown = (value: number | null | undefined, format: (value: number) => string): ReactNode =>
  value === null || value === undefined ? <Unknown /> : format(value);

export function Time({ at }: { at: string }): ReactNode {
  return (
    <time className="numeric" dateTime={at} title={`${formatAgo(at)}\n${at}`}>
      {formatTime(at)}
    </time>
  );
}

export interface TokenUsage {
  input_tokens: number | null;
  output_tokens: number | null;
}

export const totalTokens = ({ input_tokens, output_tokens }: TokenUsage): number | null =>
  input_tokens === null && output_tokens === null ? null : (input_tokens ?? 0) + (output_tokens ?? 0);

export function Tokens({ usage }: { usage: TokenUsage }): ReactNode {
  const total = totalTokens(usage);
  if (total === null) return <Unknown />;
  const exact = (count: number | null): string => (count === null ? 'unknown' : formatInteger(count));
  return <span title={`${exact(usage.input_tokens)} in, ${exact(usage.output_tokens)} out`}>{formatCount(total)}</span>;
}

export function TokensInOut({ usage }: { usage: TokenUsage }): ReactNode {
  if (totalTokens(usage) === null) return <Unknown />;
  return (
    <>
      {orUnknown(usage.input_tokens, formatInteger)} <span className="muted">in</span>{' '}
      {orUnknown(usage.output_tokens, formatInteger)} <span className="muted">out</span>
    </>
  );
}

interface CostProps {
  usd: number | null;
  unpriced?: number;
  partial?: number;
  format?(usd: number): string;
}

/** A sum that leaves out unpriced calls, or holds partial costs, says so. */
export function Cost({ usd, unpriced = 0, partial = 0, format = formatCost }: CostProps): ReactNode {
  if (unpriced + partial === 0) return orUnknown(usd, format);
  const why = [
    unpriced > 0 && `Leaves out ${plural(unpriced, 'call')} with no price`,
    partial > 0 && `Part of the usage of ${plural(partial, 'call')} has no known rate`,
  ]
    .filter(Boolean)
    .join('. ');
  if (usd === null)
    return (
      <span className="warning small" title={why}>
        no price
      </span>
    );
  return (
    <span className="warning" title={why}>
      <TriangleAlert className="inline-icon" role="img" aria-hidden={false} aria-label={why} />
      {format(usd)}
    </span>
  );
}

/** Labelled figures in a row. A fact without a value is left out. */
export function Facts({ facts }: { facts: Record<string, ReactNode> }): ReactNode {
  return (
    <dl className="facts">
      {Object.entries(facts)
        .filter(([, value]) => value !== null && value !== undefined && value !== false)
        .map(([label, value]) => (
          <div key={label}>
            <dt>{label}</dt>
            <dd className="truncate" title={typeof value === 'string' ? value : undefined}>
              {value}
            </dd>
          </div>
        ))}
    </dl>
  );
}
