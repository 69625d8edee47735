import { Pump } from '#cluster';
import { originalId } from '#common';
import type { Result } from '#protocol';
import type { Ending } from '#protocol/internal';
import { type ServiceContext, ServiceError } from '#service';
import { type FinalStatus, type Progress, readResults } from '#store';
import { notFound } from './requests';
import { STATUSES } from './wire';

const POLL_MS = 500;
/** How long an engine gets to tell of an end that Postgres has announced, which saves reading it. */
const ENGINE_LEAD_MS = 10;
const PAGE = 2000;
const WATCHES_PER_REQUEST = 100;

/** Is told once of each id that it watches. */
export type Watcher = (id: string, answer: Result | ServiceError) => void;

interface Waiter {
  readonly id: string;
  readonly watcher: Watcher;
  /** What is read for it. The first read makes it a permanent id, so that it stays with its run if the id is reused. */
  runId: string;
  /** This gateway started the run through an engine a moment before the wait began. It was the first with its id. */
  isFresh: boolean;
}

/** Those who wait for the runs of one id. */
interface Watch {
  /** Replaced at each change, so that a read can tell who was there when it began. */
  waiters: readonly Waiter[];
  /** The poll in which it was last read, or added. */
  poll: number;
}

/** Tells watchers when executions end. Postgres announces ends; polling finds those whose announcement was lost. */
export class Results {
  /** The one that was polled longest ago comes first. */
  private readonly watches = new Map<string, Watch>();
  private readonly due = new Set<string>();
  /** Runs that this gateway has just started and whose end it has not heard of, which saves their first read. */
  private fresh = [new Set<string>(), new Set<string>()];
  private announcedIds: string[] = [];
  private polls = 0;
  private readonly reader: Pump;
  private readonly timer = setInterval(() => this.poll(), POLL_MS);

  constructor(private readonly context: ServiceContext) {
    this.reader = new Pump('read results', context.logger, () => this.read());
  }

  expect(id: string): void {
    this.fresh[0].add(id);
  }

  /** The engine has not started the run that was expected. */
  unexpect(id: string): void {
    for (const waiter of this.watches.get(id)?.waiters ?? []) waiter.isFresh = false;
    this.recheck(id);
  }

  /** Reads the execution again if it is watched: it may have ended, or may not exist. */
  recheck(id: string): void {
    this.takeFresh(id);
    if (!this.watches.has(id)) return;
    this.due.add(id);
    this.reader.wake();
  }

  announced(id: string): void {
    if (!this.watches.get(id)?.waiters.every(({ isFresh }) => isFresh)) return this.recheck(id);
    if (this.announcedIds.push(id) > 1) return;
    setTimeout(() => this.announcedIds.splice(0).forEach((late) => this.recheck(late)), ENGINE_LEAD_MS);
  }

  learn({ id, status, output }: Ending): void {
    this.takeFresh(id);
    for (const { watcher } of this.remove(id, ({ isFresh }) => isFresh)) {
      watcher(id, { id, status: STATUSES[status as FinalStatus], output });
    }
  }

  watch(id: string, watcher: Watcher): void {
    const key = originalId(id);
    const known = this.watches.get(key);
    if (!known && this.watches.size >= WATCHES_PER_REQUEST * this.context.config.maxRequests) {
      throw new ServiceError('RESOURCE_EXHAUSTED', 'Too many results are being waited for: try again shortly.');
    }
    const waiter = { id, watcher, runId: id, isFresh: this.takeFresh(id) };
    if (known) known.waiters = [...known.waiters, waiter];
    else this.watches.set(key, { waiters: [waiter], poll: this.polls });
    if (!waiter.isFresh) this.recheck(key);
  }

  unwatch(id: string, watcher: Watcher): void {
    this.remove(originalId(id), (waiter) => waiter.id === id && waiter.watcher === watcher);
  }

  async stop(): Promise<void> {
    clearInterval(this.timer);
    await this.reader.stop();
  }

  private takeFresh(id: string): boolean {
    return this.fresh[0].delete(id) || this.fresh[1].delete(id);
  }

  private poll(): void {
    this.fresh = [new Set(), this.fresh[0]];
    for (const [id, watch] of this.watches) {
      if (watch.poll >= this.polls || this.due.size >= PAGE) break;
      watch.poll = this.polls;
      this.watches.delete(id);
      this.watches.set(id, watch);
      this.due.add(id);
    }
    this.polls++;
    if (this.due.size > 0) this.reader.wake();
  }

  private async read(): Promise<boolean> {
    const ids: string[] = [];
    for (const id of this.due) if (ids.push(id) === PAGE) break;
    if (ids.length === 0) return false;
    for (const id of ids) this.due.delete(id);
    // Somebody who begins to wait during the read may know of a start, or a retry, that the read does not see.
    const early = ids.map((id) => this.watches.get(id)?.waiters ?? []);
    const runIds = new Set(early.flatMap((waiters) => waiters.map(({ runId }) => runId)));
    const found = new Map<string, Progress>();
    for (const progress of await readResults(this.context.db, [...runIds])) {
      if (!found.get(progress.id)?.output) found.set(progress.id, progress);
    }
    ids.forEach((id, index) => {
      const answers = new Map(early[index].map((waiter) => [waiter, this.follow(waiter, found.get(waiter.runId))]));
      for (const waiter of this.remove(id, (waiter) => answers.get(waiter) !== undefined)) {
        waiter.watcher(waiter.id, answers.get(waiter)!);
      }
    });
    return this.due.size > 0;
  }

  /** Returns the waiter's answer, or else prepares its next read. */
  private follow(waiter: Waiter, progress: Progress | undefined): Result | ServiceError | undefined {
    const { id } = waiter;
    if (!progress) return notFound(id);
    const { status, output, permanentId, firstId } = progress;
    const movedTo = waiter.isFresh ? firstId : null;
    if (output !== null && !movedTo) return { id, status: STATUSES[status], output };
    waiter.runId = movedTo ?? permanentId;
    if (movedTo || status === 'completed' || status === 'failed' || status === 'cancelled')
      this.due.add(originalId(id));
    return undefined;
  }

  /** Returns the waiters that it has removed. */
  private remove(id: string, isChosen: (waiter: Waiter) => boolean): Waiter[] {
    const watch = this.watches.get(id);
    if (!watch) return [];
    const chosen = watch.waiters.filter(isChosen);
    if (chosen.length === watch.waiters.length) this.watches.delete(id);
    else watch.waiters = watch.waiters.filter((waiter) => !isChosen(waiter));
    return chosen;
  }
}
