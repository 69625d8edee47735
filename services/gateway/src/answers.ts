import { Pump } from '#cluster';
import type { Caller, ServiceContext } from '#service';
import { type Answer, readAnswers, type RequestId } from '#store';
import { notFound } from './requests';

const POLL_MS = 500;
const PAGE = 1000;

interface Waiter extends RequestId {
  resolve(answer: Answer): void;
  reject(error: Error): void;
}

/** Waits for the answers to recorded requests. Postgres announces answers and ends; polling makes up for a lost hint. */
export class Answers {
  private readonly byRun = new Map<string, Set<Waiter>>();
  private readonly due = new Set<Waiter>();
  private readonly reader: Pump;
  private readonly timer = setInterval(() => this.poll(), POLL_MS);

  constructor(private readonly context: ServiceContext) {
    this.reader = new Pump('read answers', context.logger, () => this.read());
  }

  /** Never settles once the caller has gone. */
  wait({ runId, key }: RequestId, caller: Caller): Promise<Answer> {
    return new Promise((resolve, reject) => {
      if (caller.cancelled) return;
      const waiter = { runId, key, resolve, reject };
      this.byRun.set(runId, (this.byRun.get(runId) ?? new Set<Waiter>()).add(waiter));
      caller.on('cancelled', () => this.forget(waiter));
      this.due.add(waiter);
      this.reader.wake();
    });
  }

  /** Takes the run's id and the key of a request that has been answered, on a line each. */
  readonly announced = (lines: string): void => {
    const [runId, key] = lines.split('\n');
    this.recheck(runId, key);
  };

  /** Without a key, for all of the run's requests: it may have ended. */
  recheck(runId: string, key?: string): void {
    const waiters = this.byRun.get(runId);
    if (!waiters) return;
    for (const waiter of waiters) if (key === undefined || waiter.key === key) this.due.add(waiter);
    this.reader.wake();
  }

  async stop(): Promise<void> {
    clearInterval(this.timer);
    await this.reader.stop();
  }

  private poll(): void {
    for (const runId of this.byRun.keys()) this.recheck(runId);
  }

  private forget(waiter: Waiter): void {
    const waiters = this.byRun.get(waiter.runId);
    this.due.delete(waiter);
    if (waiters?.delete(waiter) && waiters.size === 0) this.byRun.delete(waiter.runId);
  }

  private async read(): Promise<boolean> {
    const page: Waiter[] = [];
    for (const waiter of this.due) if (page.push(waiter) === PAGE) break;
    if (page.length === 0) return false;
    for (const waiter of page) this.due.delete(waiter);
    for (const [index, answer] of (await readAnswers(this.context.db, page)).entries()) {
      if (answer === undefined) continue;
      const waiter = page[index];
      this.forget(waiter);
      if (answer) waiter.resolve(answer);
      else waiter.reject(notFound(waiter.runId));
    }
    return this.due.size > 0;
  }
}
