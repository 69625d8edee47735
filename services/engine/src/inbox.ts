import type { Listener } from '../../../libs/flowlang/src';
import type { BufferedSignal, SignalQuery } from '../../../libs/store/src';

interface Page {
  signals: BufferedSignal[];
  /** Set if later signals may follow this one. */
  goesOnAfter?: number;
}

/** A run's buffered signals, as one step sees them. Each name is read when a wait first wants it. */
export class Inbox {
  private readonly pages = new Map<string, Page>();

  constructor(
    private readonly runId: string,
    private readonly stepBegan: number,
    private readonly read: (query: SignalQuery) => Promise<BufferedSignal[]>,
  ) {}

  /** The oldest signal that one of these wants, with the oldest listener that wants it. */
  async next(listeners: Listener[]): Promise<{ listener: Listener; signal: BufferedSignal } | undefined> {
    await Promise.all([...new Set(listeners.map(({ name }) => name))].map((name) => this.fill(name)));
    let best: { listener: Listener; signal: BufferedSignal } | undefined;
    for (const listener of listeners) {
      const signal = this.pages.get(listener.name)!.signals.at(0);
      if (!signal || (best && best.signal.seq <= signal.seq)) continue;
      // A wait that is first awaited after its deadline takes only what had come by then.
      const { dueAt = Infinity } = listener;
      if (signal.at <= dueAt || dueAt >= this.stepBegan) best = { listener, signal };
    }
    return best;
  }

  consume(name: string): void {
    this.pages.get(name)!.signals.shift();
  }

  private async fill(name: string): Promise<void> {
    const page = this.pages.get(name);
    if (page && (page.signals.length > 0 || page.goesOnAfter === undefined)) return;
    const signals = await this.read({ runId: this.runId, name, afterSeq: page?.goesOnAfter ?? 0 });
    const last = signals.at(-1);
    this.pages.set(name, { signals, goesOnAfter: last?.more ? last.seq : undefined });
  }
}
