import type { Listener } from '../types';
import type { Operation, PromiseObj } from '../vm/promise-cells';
import { Interest, interestIn } from './awaiting';

/**
 * Knows which of a run's timers and signal waits still matter. Each is judged again only when a promise that the last
 * verdict rested on has changed, so a step costs nothing for the ones that it did not touch.
 */
export class Waits {
  /** Those that the flow would notice the end of: by a signal, or by their time. */
  readonly live = new Set<Operation>();
  /** By `op`. */
  readonly listeners: Listener[] = [];
  private readonly doubtful = new Set<Operation>();

  add(operation: Operation): void {
    this.doubtful.add(operation);
  }

  remove(operation: Operation): void {
    this.doubtful.delete(operation);
    this.live.delete(operation);
    this.setListening(operation, false);
    unwatch(operation);
  }

  reconsider(promise: PromiseObj): void {
    for (const operation of promise.watchers!) this.doubtful.add(operation);
    promise.watchers = undefined;
  }

  /** Brings the verdicts up to date. `renew` is given each lapsed wait that matters again, and must replace it. */
  review(renew: (lapsed: Operation) => void): void {
    if (this.doubtful.size === 0) return;
    for (const operation of this.doubtful) {
      unwatch(operation);
      const seen = new Set<PromiseObj>();
      const interest = interestIn(operation.promise, seen);
      if (operation.lapsed && interest !== Interest.None) {
        renew(operation);
        continue;
      }
      operation.watched = [...seen];
      for (const promise of seen) (promise.watchers ??= new Set()).add(operation);
      const listens = operation.kind === 'signal' && interest === Interest.Awaited;
      this.setListening(operation, listens);
      if (listens || (operation.dueAt !== undefined && interest !== Interest.None)) this.live.add(operation);
      else this.live.delete(operation);
    }
    this.doubtful.clear();
  }

  private setListening({ op, kind, name, dueAt }: Operation, listens: boolean): void {
    if (kind !== 'signal') return;
    const { listeners } = this;
    let low = 0;
    for (let high = listeners.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (listeners[middle].op < op) low = middle + 1;
      else high = middle;
    }
    if (listens === (listeners[low]?.op === op)) return;
    if (listens) listeners.splice(low, 0, dueAt === undefined ? { op, name } : { op, name, dueAt });
    else if (low === 0) listeners.shift();
    else listeners.splice(low, 1);
  }
}

function unwatch(operation: Operation): void {
  for (const promise of operation.watched ?? []) promise.watchers?.delete(operation);
  operation.watched = undefined;
}
