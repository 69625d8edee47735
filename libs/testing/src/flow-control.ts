import type { ConcurrencyLimit, TaskOptions } from '../../flowlang/src/types';
import type { Clock } from './clock';

interface Claim {
  priority: number;
  limit: number;
  admit(): void;
}

/** Keeps the claims in the order that they are served: by priority, then by arrival. */
function enqueue(waiting: Claim[], claim: Claim): void {
  waiting.splice(waiting.findLastIndex(({ priority }) => priority >= claim.priority) + 1, 0, claim);
}

function withdraw(waiting: Claim[], claim: Claim): void {
  const index = waiting.indexOf(claim);
  if (index >= 0) waiting.splice(index, 1);
}

/** Concurrency limits by key. Claims are served from an alarm, so that those of one step compete by priority. */
export class Slots {
  private readonly keys = new Map<string, { held: Set<Claim>; waiting: Claim[] }>();

  constructor(private readonly clock: Clock) {}

  /** Returns what gives up the slot, or the place in the queue for it. */
  claim(concurrency: ConcurrencyLimit | undefined, priority: number, admit: () => void): () => void {
    if (!concurrency) return this.clock.after(0, admit).cancel;
    const { key, limit } = concurrency;
    if (!this.keys.has(key)) this.keys.set(key, { held: new Set(), waiting: [] });
    const { held, waiting } = this.keys.get(key)!;
    const serve = () => {
      while (waiting.length > 0 && held.size < waiting[0].limit) {
        const next = waiting.shift()!;
        held.add(next);
        next.admit();
      }
    };
    const claim = { priority, limit, admit };
    enqueue(waiting, claim);
    this.clock.after(0, serve);
    return () => {
      if (!held.delete(claim)) withdraw(waiting, claim);
      this.clock.after(0, serve);
    };
  }
}

/** Rate limits by key: at most `limit` starts within any span of `perMs`. */
export class Rates {
  private readonly keys = new Map<string, { starts: number[]; waiting: Claim[]; stop?: () => void }>();

  constructor(private readonly clock: Clock) {}

  /** Returns what gives up the place in the queue. */
  claim(rate: TaskOptions['rateLimit'], priority: number, admit: () => void): () => void {
    if (!rate) {
      admit();
      return () => {};
    }
    if (!this.keys.has(rate.key)) this.keys.set(rate.key, { starts: [], waiting: [] });
    const state = this.keys.get(rate.key)!;
    const { starts, waiting } = state;
    const serveAt = (time: number) => {
      state.stop?.();
      state.stop = waiting.length > 0 ? this.clock.at(time, serve).cancel : undefined;
    };
    const serve = () => {
      while (waiting.length > 0) {
        const freeAt = (starts.at(-waiting[0].limit) ?? -Infinity) + rate.perMs;
        if (freeAt > this.clock.now) return serveAt(freeAt);
        starts.push(this.clock.now);
        waiting.shift()!.admit();
      }
    };
    const claim = { priority, limit: rate.limit, admit };
    enqueue(waiting, claim);
    serveAt(this.clock.now);
    return () => {
      withdraw(waiting, claim);
      serveAt(this.clock.now);
    };
  }
}
