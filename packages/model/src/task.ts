/** Work that a process repeats for as long as it runs. The scheduler starts it at once, and never twice at a time. */
export interface Task {
  /** For the log and `/metrics`. */
  name: string;
  /** From the end of one run to the start of the next. A function is asked after each run. */
  intervalMs: number | ((last: { tookMs: number; error?: unknown }) => number);
  /** The signal aborts when the process stops. After a failure it runs again as usual. */
  run(signal: AbortSignal): Promise<unknown>;
}
