import {
  type Call,
  hasUsage,
  isModelType,
  PICO_PER_USD,
  type SpanNode,
  type TraceSummary,
  yieldsToTwin,
} from '@spanhouse/model';
import type { NotCounted } from '../contract.ts';

export const toMs = (nanos: bigint): number => Number(nanos) / 1e6;
export const toUsd = (pico: bigint | null): number | null => (pico === null ? null : Number(pico) / PICO_PER_USD);

/** A sum over calls, in which unknown stays null until something is known. */
export class Spend {
  inputTokens: number | null = null;
  outputTokens: number | null = null;
  costPico: bigint | null = null;

  add({ inputTokens, outputTokens, costPico }: Pick<Spend, 'inputTokens' | 'outputTokens' | 'costPico'>): void {
    if (inputTokens !== null) this.inputTokens = (this.inputTokens ?? 0) + inputTokens;
    if (outputTokens !== null) this.outputTokens = (this.outputTokens ?? 0) + outputTokens;
    if (costPico !== null) this.costPico = (this.costPico ?? 0n) + costPico;
  }
}

/** A span's part in the totals of its trace. */
export interface Account {
  /** The call that the span stands for. */
  call: Call | null;
  notCounted: NotCounted | null;
  subtree: Spend;
  subtreeStartNs: bigint;
  subtreeEndNs: bigint;
}

/** Explains the calls that the counting rule found, by the index of each span. */
export function accountFor({ tree, calls }: TraceSummary): Account[] {
  const accounts = tree.nodes.map(
    ({ span }): Account => ({
      call: null,
      notCounted: null,
      subtree: new Spend(),
      subtreeStartNs: span.startNs,
      subtreeEndNs: span.endNs,
    }),
  );
  const accountOf = (node: SpanNode): Account => accounts[node.index] as Account;
  for (const call of calls) {
    const span_id = call.node.span.spanId;
    accountOf(call.node).call = call;
    accountOf(call.node).subtree.add(call);
    for (const duplicate of call.duplicates) accountOf(duplicate).notCounted = { reason: 'duplicate', span_id };
    if (call.usageFrom) accountOf(call.usageFrom).notCounted = { reason: 'lent', span_id };
  }
  for (const node of tree.nodes.toReversed()) {
    const account = accountOf(node);
    if (!account.call) account.notCounted ??= yieldsToChildren(node);
    if (!node.parent) continue;
    const above = accountOf(node.parent);
    above.subtree.add(account.subtree);
    if (account.subtreeStartNs < above.subtreeStartNs) above.subtreeStartNs = account.subtreeStartNs;
    if (account.subtreeEndNs > above.subtreeEndNs) above.subtreeEndNs = account.subtreeEndNs;
  }
  return accounts;
}

function yieldsToChildren({ span }: SpanNode): NotCounted | null {
  if (yieldsToTwin(span)) return { reason: 'duplicate', span_id: null };
  const withUsage = hasUsage(span);
  if (isModelType(span.type, withUsage)) return { reason: 'wraps_calls', span_id: null };
  return withUsage ? { reason: 'rolled_up', span_id: null } : null;
}

/** The part of a span's duration in which none of its children, which are in order of start, ran. */
export function ownNanos({ span, children }: SpanNode): bigint {
  let own = 0n;
  let reached = span.startNs;
  for (const { span: child } of children) {
    if (child.startNs >= span.endNs) break;
    if (child.startNs > reached) own += child.startNs - reached;
    if (child.endNs > reached) reached = child.endNs;
  }
  return reached < span.endNs ? own + span.endNs - reached : own;
}
