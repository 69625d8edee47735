import type { BufferedSignal, Signal, SignalQuery } from '#store';

const PAGE = 100;

type Queue = Omit<BufferedSignal, 'more'>[];

/** The signals that no wait has consumed yet. */
export class Signals {
  /** By run and name. No queue is empty. */
  private readonly queues = new Map<string, Map<string, Queue>>();
  private readonly bySeq = new Map<number, Signal>();
  /** The run and name of each that has been consumed. Neither holds a line break. */
  private readonly consumed = new Set<string>();
  private seq = 0;

  queuesOf(runId: string): Map<string, Queue> {
    if (!this.queues.has(runId)) this.queues.set(runId, new Map());
    return this.queues.get(runId)!;
  }

  add(signal: Signal, at: number): void {
    const { workflowId, name, payload, idempotencyKey: key } = signal;
    const queues = this.queuesOf(workflowId);
    if (!queues.has(name)) queues.set(name, []);
    queues.get(name)!.push({ seq: ++this.seq, at, payload, ...(key && { key }) });
    this.bySeq.set(this.seq, signal);
  }

  page({ runId, name, afterSeq }: SignalQuery): BufferedSignal[] {
    const queue = this.queuesOf(runId).get(name) ?? [];
    const first = queue.findIndex(({ seq }) => seq > afterSeq);
    if (first < 0) return [];
    return queue.slice(first, first + PAGE).map((signal, index) => ({ ...signal, more: index === PAGE - 1 }));
  }

  hasConsumed(runId: string, name: string): boolean {
    return this.consumed.has(`${runId}\n${name}`);
  }

  /** A run consumes the signals of one name oldest first. */
  consume(seq: number): Signal {
    const signal = this.bySeq.get(seq)!;
    const { workflowId, name } = signal;
    this.bySeq.delete(seq);
    this.consumed.add(`${workflowId}\n${name}`);
    const queues = this.queuesOf(workflowId);
    const queue = queues.get(name)!;
    queue.shift();
    if (queue.length === 0) queues.delete(name);
    return signal;
  }
}
