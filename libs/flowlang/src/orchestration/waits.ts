import type { Listener } from '../types';
import type { Journal } from '../vm/journal';
import { PromiseObj, PromiseWatcher } from '../vm/promise-cells';
import { Interest, interestIn } from './awaiting';
import { isCallback, isHandler, type Operation } from './operation';

/** Where the op stands in the list, or would stand. */
function positionOf(listeners: Listener[], op: number): number {
  let low = 0;
  for (let high = listeners.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (listeners[middle].op < op) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Knows which of a run's timers, conditions and signal waits still matter. Each is judged again only when a promise that the last
 * verdict rested on has changed, so a step costs nothing for the ones that it did not touch.
 */
export class Waits {
  /** Those that the flow would notice the end of: by a signal, by their time, or by their condition. */
  readonly live = new Set<Operation>();
  /** The live ones that only the flow itself can end. */
  readonly untimedConditions = new Set<Operation>();
  /** By the signal's name, each list by `op` and never empty. */
  readonly listeners = new Map<string, Listener[]>();
  /** The names in `listeners` that have gained one since the host last asked. */
  readonly newNames = new Set<string>();
  /** Those that the next `review` must judge. */
  private readonly stale = new Set<Operation>();

  add(operation: Operation): void {
    this.stale.add(operation);
  }

  remove(operation: Operation): void {
    this.stale.delete(operation);
    this.setLive(operation, false);
    this.setListening(operation, false);
    operation.watcher?.stop();
    operation.watcher = undefined;
  }

  listenerOf({ op, name }: Operation): Listener | undefined {
    const listeners = this.listeners.get(name) ?? [];
    const listener = listeners[positionOf(listeners, op)];
    return listener?.op === op ? listener : undefined;
  }

  /** Brings the verdicts up to date. `renew` is given each lapsed wait that matters again, and must replace it. */
  review(renew: (lapsed: Operation) => void, journal: Journal): void {
    if (this.stale.size === 0) return;
    for (const operation of this.stale) {
      operation.watcher?.stop();
      const seen = new Set<PromiseObj>();
      const interest = interestIn(operation.promise, seen);
      if (operation.lapsed && interest !== Interest.None) {
        renew(operation);
        continue;
      }
      for (const promise of seen) if (promise.id < 0) journal.touch(promise);
      operation.watcher = new PromiseWatcher([...seen], () => this.stale.add(operation));
      const wantsSignal = operation.kind === 'signal' && interest === Interest.Awaited;
      // No other wait could use a callback's POST, so it is taken whether or not anything awaits it.
      const wantsPost = isCallback(operation);
      this.setListening(operation, wantsSignal || wantsPost);
      const endsWithoutSignal = wantsPost || operation.dueAt !== undefined || operation.kind === 'condition';
      this.setLive(operation, wantsSignal || (endsWithoutSignal && interest !== Interest.None));
    }
    this.stale.clear();
  }

  private setLive(operation: Operation, isLive: boolean): void {
    const change = isLive ? 'add' : 'delete';
    this.live[change](operation);
    if (operation.kind === 'condition' && operation.dueAt === undefined) this.untimedConditions[change](operation);
  }

  setListening(operation: Operation, listens: boolean): void {
    const { op, kind, name, dueAt } = operation;
    if (kind === 'timer' || kind === 'condition') return;
    const listeners = this.listeners.get(name) ?? [];
    const low = positionOf(listeners, op);
    if (listens === (listeners[low]?.op === op)) return;
    if (listens) {
      const terms = isHandler(operation) ? { isHandler: true } : dueAt !== undefined && { dueAt };
      listeners.splice(low, 0, { op, name, ...terms });
      this.listeners.set(name, listeners);
      this.newNames.add(name);
    } else if (listeners.length === 1) {
      this.listeners.delete(name);
      this.newNames.delete(name);
    } else if (low === 0) listeners.shift();
    else listeners.splice(low, 1);
  }
}
