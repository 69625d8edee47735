/** Postgres's time, known without asking: every answer that carries it narrows the estimate, which is never ahead. */
export class Clock {
  private offset = -Infinity;

  readonly now = (): number => Math.floor(performance.now() + this.offset);

  /** `time` was read by a statement that was sent at `sentAt`, by `performance.now()`, and has just been answered. */
  observe(time: number, sentAt: number): void {
    // The database's clock has been set back, or ours runs fast.
    if (this.offset > time + 1 - sentAt) this.offset = -Infinity;
    this.hasPassed(time);
  }

  hasPassed(time: number): void {
    this.offset = Math.max(this.offset, time - performance.now());
  }
}
