import type { Answerer } from './run';

/** Gathers the answers for one stream of the direct path, and sends them once in each turn of the event loop. */
export abstract class Answers implements Answerer {
  private committed: number[] = [];
  private declined: number[] = [];
  private flushing = false;

  answer(ref: number, committed: boolean): void {
    (committed ? this.committed : this.declined).push(ref);
    this.flushSoon();
  }

  /** Called with nothing to say, it tells the other side that the stream is up. */
  flushSoon(): void {
    if (this.flushing) return;
    this.flushing = true;
    setImmediate(() => {
      const { committed, declined } = this;
      this.flushing = false;
      this.committed = [];
      this.declined = [];
      this.write(committed, declined);
    });
  }

  protected abstract write(committed: number[], declined: number[]): void;
}
