import type { tail } from '@spanhouse/features/traces/contract';
import { useEffect, useEffectEvent, useState, useSyncExternalStore } from 'react';
import type { Params } from '../lib/url-state.ts';
import { send } from './client.ts';
import { eventsOf } from './events.ts';

const REFRESH_PAUSE_MS = 700;
const RECONNECT_MS = 3000;
/** `ready` counts too, to catch what came while there was no connection. */
const CHANGES = new Set(['ready', 'trace', 'gap']);

const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

async function readChanges(query: Params, signal: AbortSignal, onChange: () => void): Promise<void> {
  for await (const { name } of eventsOf(await send<typeof tail>('GET', '/tail', { query, signal }))) {
    if (CHANGES.has(name)) onChange();
  }
}

/** However often it is called, `task` runs one at a time, with a pause between runs and once after the last call. */
function paced(task: () => Promise<unknown>, signal: AbortSignal): () => Promise<void> {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted && !signal.aborted) {
      wanted = false;
      await task();
      await pause(REFRESH_PAUSE_MS);
    }
    running = false;
  };
}

function onVisibilityChange(listener: () => void): () => void {
  document.addEventListener('visibilitychange', listener);
  return () => document.removeEventListener('visibilitychange', listener);
}

/** Calls `refresh` whenever a trace that passes `filters` arrives or changes. Tells whether the connection is lost. */
export function useLive(filters: Params | null, refresh: () => Promise<unknown>): { lost: boolean } {
  const [lost, setLost] = useState(false);
  const onChange = useEffectEvent(refresh);
  // A browser has six connections to a host for all its tabs, so a hidden tab gives its own up.
  const hidden = useSyncExternalStore(onVisibilityChange, () => document.hidden);
  const query = filters && !hidden ? JSON.stringify(filters) : null;
  useEffect(() => {
    if (query === null) return;
    const stop = new AbortController();
    const { signal } = stop;
    const changed = paced(() => onChange(), signal);
    const follow = async (): Promise<void> => {
      while (!signal.aborted) {
        await readChanges(JSON.parse(query), signal, () => {
          setLost(false);
          changed();
        }).catch(() => {});
        if (!signal.aborted) setLost(true);
        await pause(RECONNECT_MS);
      }
    };
    follow();
    return () => stop.abort();
  }, [query]);
  return { lost: lost && query !== null };
}
