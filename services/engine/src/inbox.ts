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
    private readonly read: (query: SignalQuery) => Promise<BufferedSignal[]>,
  ) {}

  /** The oldest signal that one of these wants, with the oldest listener that wants it. */
  async next(listeners: Listener[]): Promise<{ listener: Listener; signal: BufferedSignal } | undefined> {
    const first = new Map<string, Listener>();
    for (const listener of listeners) if (!first.has(listener.name)) first.set(listener.name, listener);
    await Promise.all([...first.keys()].map((name) => this.fill(name)));
    let best: { listener: Listener; signal: BufferedSignal } | undefined;
    for (const [name, listener] of first) {
      const [signal] = this.pages.get(name)!.signals;
      if (signal && (!best || signal.seq < best.signal.seq)) best = { listener, signal };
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
