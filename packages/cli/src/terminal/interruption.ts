import { constants } from 'node:os';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Aborts on the first signal, with the exit code that shells expect. A second one ends the process at once. */
export function onInterruption(): AbortSignal {
  const controller = new AbortController();
  const interrupt = (name: (typeof SIGNALS)[number]): void => {
    for (const signal of SIGNALS) process.off(signal, interrupt);
    process.exitCode = 128 + constants.signals[name];
    controller.abort();
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  return controller.signal;
}
