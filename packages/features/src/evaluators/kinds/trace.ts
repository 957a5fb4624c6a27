import type { Json } from '@spanhouse/model';
import { z } from 'zod';
import { canonicalJson, isObject, parsedOrText } from '../../core/json-values.ts';
import { ExpectedTool } from '../contract.ts';
import { type CalledTool, required, Skip, type TestCase } from '../test-case.ts';
import { mismatchOf, pairUp, quote } from '../values.ts';
import type { Kind } from './kind.ts';

const ExpectedTools = z.array(ExpectedTool).max(200);

const toolCallsOf = async ({ trace }: TestCase): Promise<CalledTool[]> =>
  (await required(trace, 'trace').steps()).toolCalls;

function expectedTools(expected: Json | undefined): z.output<typeof ExpectedTools> {
  const value = parsedOrText(required(expected, 'expected value'));
  const listed = isObject(value) ? (value.tools ?? value.tool_calls ?? value) : value;
  const { data } = ExpectedTools.safeParse([listed].flat());
  if (!data) throw new Skip('the expected value is not a list of up to 200 tools, each a name or {name, arguments}');
  return data;
}

/** The length of the longest common subsequence. */
function countInOrder<Wanted, Item>(
  wanted: Wanted[],
  items: Item[],
  fits: (one: Wanted, item: Item) => boolean,
): number {
  let above = new Array<number>(items.length + 1).fill(0);
  for (const one of wanted) {
    const row = [0];
    for (const [at, item] of items.entries()) {
      row.push(fits(one, item) ? (above[at] as number) + 1 : Math.max(above[at + 1] as number, row[at] as number));
    }
    above = row;
  }
  return above.at(-1) as number;
}

export const toolSelection: Kind<'tool_selection'> = {
  async score({ tools, in_order, no_extras, check_arguments }, testCase) {
    const wanted = (tools ?? expectedTools(testCase.expected)).map(
      (tool): CalledTool => (typeof tool === 'string' ? { name: tool } : tool),
    );
    const called = await toolCallsOf(testCase);
    const fits = (one: CalledTool, call: CalledTool): boolean => {
      if (one.name !== call.name) return false;
      if (!check_arguments || one.arguments === undefined) return true;
      if (call.arguments === undefined) throw new Skip(`the arguments of ${call.name} were not recorded`);
      return !mismatchOf(parsedOrText(one.arguments), call.arguments);
    };
    const paired = pairUp(wanted, called, fits);
    const hits = in_order ? countInOrder(wanted, called, fits) : paired.size;
    const evidence = JSON.stringify({
      expected: wanted.map(({ name }) => name),
      called: called.map(({ name }) => name),
    });
    const extra = called.find((_, at) => !paired.has(at));
    // To expect no tool is to expect that none is called.
    if (extra && (no_extras || wanted.length === 0))
      return { value: 0, reason: `a call of ${extra.name} was not expected`, evidence };
    if (wanted.length === 0) return { value: 1, reason: 'no tool was called, as expected', evidence };
    const reason = `${hits} of ${wanted.length} expected tools were called${in_order ? ' in order' : ''}`;
    return { value: hits / wanted.length, reason, evidence };
  },
};

export const limit: Kind<'limit'> = {
  score({ metric, min, max }, { trace }) {
    const figure = required(trace, 'trace').figures[metric];
    if (figure === null) throw new Skip(`the trace's ${metric} is not known`);
    const breach =
      (max !== undefined && figure > max && `more than ${max}`) ||
      (min !== undefined && figure < min && `less than ${min}`);
    return {
      value: breach ? 0 : 1,
      reason: `${metric} is ${figure}, ${breach || 'within the bound'}`,
      evidence: JSON.stringify({ [metric]: figure, min, max }),
    };
  },
};

export const noLoop: Kind<'no_loop'> = {
  async score({ max_repeats: most }, testCase) {
    const groups = new Map<string, { call: CalledTool; count: number }>();
    for (const call of await toolCallsOf(testCase)) {
      const key = canonicalJson(call.arguments === undefined ? [call.name] : [call.name, call.arguments]);
      groups.set(key, { call, count: (groups.get(key)?.count ?? 0) + 1 });
    }
    const repeated = [...groups.values()].filter(({ count }) => count > most).sort((a, b) => b.count - a.count);
    const loop = repeated.find(({ call }) => call.arguments !== undefined);
    if (loop) {
      const reason = `${loop.call.name} was called ${loop.count} times with the same arguments`;
      return { value: 0, reason, evidence: quote(loop.call.arguments as Json) };
    }
    if (repeated[0]) throw new Skip(`the arguments of ${repeated[0].call.name} were not recorded`);
    return { value: 1, reason: `no tool was called more than ${most} times with the same arguments` };
  },
};
