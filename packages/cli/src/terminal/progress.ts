const REDRAW_MS = 200;
/** Where the output is a log, a line now and then is enough. */
const LOG_EVERY_MS = 5000;

/** A status line on standard error, and the messages that interrupt it. */
export class Progress {
  private readonly isLive = process.stderr.isTTY;
  private readonly timer: NodeJS.Timeout;

  constructor(status: () => string) {
    const draw = (): void => {
      this.clear();
      process.stderr.write(this.isLive ? status().slice(0, (process.stderr.columns || 80) - 1) : `${status()}\n`);
    };
    this.timer = setInterval(draw, this.isLive ? REDRAW_MS : LOG_EVERY_MS).unref();
  }

  say(message: string): void {
    this.clear();
    // Messages quote file names and files, which must not steer the terminal.
    process.stderr.write(`${message.replace(/\p{Cc}/gu, ' ')}\n`);
  }

  stop(): void {
    clearInterval(this.timer);
    this.clear();
  }

  private clear(): void {
    if (this.isLive) process.stderr.write('\r\x1b[K');
  }
}
