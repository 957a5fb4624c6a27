import type { createRun, Run } from '@spanhouse/features/runs/contract';
import type { Sent } from '@spanhouse/model/api';
import { useQueryClient } from '@tanstack/react-query';
import { useEffect, useState } from 'react';
import { send } from '../../api/client.ts';
import { eventsOf } from '../../api/events.ts';

export interface Result {
  isRunning: boolean;
  text: string;
  reasoning: string;
  traceId?: string;
  run?: Run;
  error?: string;
}

/** By the key of the variant. */
export type Results = Record<number, Result>;
type Body = Sent<typeof createRun, 'body'>;

const STARTED: Result = { isRunning: true, text: '', reasoning: '' };

/** The result so far, after each event. The last one is not running, and keeps what came before a failure. */
async function* progressOf(bodyOf: () => Body, signal: AbortSignal): AsyncGenerator<Result> {
  let result = STARTED;
  let error = 'The server ended the reply early.';
  yield result;
  try {
    for await (const { name, data } of eventsOf(
      await send<typeof createRun>('POST', '/runs', { body: bodyOf(), signal }),
    )) {
      const event = JSON.parse(data);
      if (name === 'error') throw new Error((event.error ?? event).message);
      if (name === 'done') return yield { ...result, isRunning: false, text: event.output, run: event };
      if (name === 'start') result = { ...result, traceId: event.trace_id };
      else if (event.type === 'text') result = { ...result, text: result.text + event.text };
      else if (event.type === 'reasoning') result = { ...result, reasoning: result.reasoning + event.text };
      yield result;
    }
  } catch (cause) {
    error = signal.aborted ? 'Stopped.' : (cause as Error).message;
  }
  yield { ...result, isRunning: false, error };
}

interface Runs {
  results: Results;
  start(key: number, bodyOf: () => Body): Promise<void>;
  stop(key: number): void;
}

/** Leaving the page stops its runs, so that nothing is paid for that nobody sees. */
export function useRuns(initial: Results): Runs {
  const client = useQueryClient();
  const [results, setResults] = useState(initial);
  const [running] = useState(() => new Map<number, AbortController>());
  useEffect(
    () => () => {
      for (const abort of running.values()) abort.abort();
    },
    [running],
  );
  const stop = (key: number): void => running.get(key)?.abort();
  const start = async (key: number, bodyOf: () => Body): Promise<void> => {
    stop(key);
    const abort = new AbortController();
    running.set(key, abort);
    for await (const result of progressOf(bodyOf, abort.signal)) {
      if (running.get(key) === abort) setResults((all) => ({ ...all, [key]: result }));
    }
    await client.invalidateQueries({ queryKey: ['/traces'] });
  };
  return { results, start, stop };
}
