import { Heap } from 'heap-js';
import type { Flow, Listener } from '#flowlang';
import type { BufferedSignal } from '#store';
import type { Names, StepContext } from './context';

/** The signals of one name that have been read, and not yet consumed. */
interface Page {
  name: string;
  signals: BufferedSignal[];
  /** The last signal that has been read, or 0. */
  lastSeq: number;
  /** Later ones may follow it. */
  hasMore: boolean;
  /** It misses no signal that was recorded before this time, unless it has more. */
  readAt: number;
  isCandidate: boolean;
}

const mayMiss = (page: Page | undefined, time: number): boolean => page?.signals.length === 0 && page.readAt < time;

function intersection(a: Names, b: Names): string[] {
  return a.size > b.size ? intersection(b, a) : [...a.keys()].filter((name) => b.has(name));
}

/**
 * A run's buffered signals, as one step sees them. Each name is read when a wait first wants it, and looked at again
 * only when it gains a listener or loses a signal, so that a step over many waits is not quadratic.
 */
export class Inbox {
  private readonly pages = new Map<string, Page>();
  /** The pages whose first signal a listener may want, oldest first. */
  private readonly candidates = new Heap<Page>((a, b) => a.signals[0].seq - b.signals[0].seq);
  /** The names to look at next, besides those of new listeners. Undefined stands for all. */
  private changed?: string[];

  /** `wants` says whether a listener takes a signal that was recorded at this time. There were none at `emptyAt`. */
  constructor(
    private readonly runId: string,
    private readonly context: Pick<StepContext, 'reader' | 'clock'>,
    private readonly wants: (listener: Listener, at: number) => boolean,
    private readonly emptyAt?: number,
  ) {}

  /** The oldest signal that the flow wants, with the oldest wait that wants it, or else a handler. */
  async next(flow: Flow): Promise<{ listener: Listener; signal: BufferedSignal } | undefined> {
    const listeners = flow.listeners();
    const newNames = flow.takeNewListenerNames();
    const names = this.changed
      ? [...new Set([...this.changed, ...newNames])].filter((name) => listeners.has(name))
      : intersection(listeners, this.context.reader.bufferedNames?.(this.runId) ?? listeners);
    this.changed = [];
    await Promise.all(names.map((name) => this.consider(name)));

    for (let page; (page = this.candidates.peek()); this.takeCandidate()) {
      const [signal] = page.signals;
      const named = listeners.get(page.name) ?? [];
      const listener =
        named.find((one) => !one.isHandler && this.wants(one, signal.at)) ?? named.find((one) => one.isHandler);
      if (listener) return { listener, signal };
    }
    return undefined;
  }

  /** Consumes the signal that `next` has just returned. */
  consume(): void {
    const page = this.takeCandidate();
    page.signals.shift();
    this.changed = [page.name];
  }

  /** Has `next` read the name again, if it may miss a signal from before `time`. Returns whether it will. */
  refresh(name: string, time: number): boolean {
    const page = this.pages.get(name);
    if (!page || !mayMiss(page, time)) return false;
    page.hasMore = true;
    this.changed?.push(name);
    return true;
  }

  /** Whether the flow may want a signal from before `time` that `next` does not know of. */
  mayMiss(flow: Flow, time: number): boolean {
    return [...flow.listeners().keys()].some((name) => mayMiss(this.pages.get(name), time));
  }

  /** The oldest signal of this name that the step has not consumed, as far as a wait has looked. */
  firstLeft(name: string): BufferedSignal | undefined {
    return this.pages.get(name)?.signals[0];
  }

  /** The newest such signal. */
  lastLeft(name: string): BufferedSignal | undefined {
    return this.pages.get(name)?.signals.at(-1);
  }

  private takeCandidate(): Page {
    const page = this.candidates.pop()!;
    page.isCandidate = false;
    return page;
  }

  private async consider(name: string): Promise<void> {
    let page = this.pages.get(name);
    if (!page || (page.signals.length === 0 && page.hasMore)) {
      const { reader, clock } = this.context;
      const emptyAt = page ? undefined : this.emptyAt;
      const [afterSeq, readAt] = [page?.lastSeq ?? 0, emptyAt ?? clock.now()];
      const signals = emptyAt === undefined ? await reader.bufferedSignals({ runId: this.runId, name, afterSeq }) : [];
      const last = signals.at(-1);
      page = {
        name,
        signals,
        lastSeq: last?.seq ?? afterSeq,
        hasMore: last?.more ?? false,
        readAt,
        isCandidate: false,
      };
      this.pages.set(name, page);
    }
    if (page.isCandidate || page.signals.length === 0) return;
    page.isCandidate = true;
    this.candidates.push(page);
  }
}
