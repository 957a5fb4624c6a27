interface Job {
  key: string;
  start(): void;
}

/** Runs a few jobs at once, in order of arrival, but one at a time for each key. So no key can take every place. */
export class KeyedQueue {
  private readonly waiting = new Set<Job>();
  private readonly running = new Set<string>();

  constructor(private readonly concurrency: number) {}

  async run<Result>(key: string, work: () => Promise<Result>): Promise<Result> {
    await new Promise<void>((start) => {
      this.waiting.add({ key, start });
      this.startJobs();
    });
    try {
      return await work();
    } finally {
      this.running.delete(key);
      this.startJobs();
    }
  }

  private startJobs(): void {
    for (const job of this.waiting) {
      if (this.running.size >= this.concurrency) return;
      if (this.running.has(job.key)) continue;
      this.waiting.delete(job);
      this.running.add(job.key);
      job.start();
    }
  }
}
