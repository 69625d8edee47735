import type { Run } from './run';

const MAX_BYTES = 32 * 2 ** 20;
/** What a run takes beyond its flow's own weight. */
const OVERHEAD_BYTES = 4096;

/**
 * The runs that took a step most recently. The latest one stays however large it is, or each of its steps would restore
 * it. Not lru-cache, which wipes all of its tables whenever the last entry goes: on an idle engine, at every step.
 */
export class RunCache {
  private readonly entries = new Map<string, { run: Run; bytes: number }>();
  private bytes = 0;

  /** A run leaves the cache for the length of a step, and so is gone if the step fails. */
  take(id: string): Run | undefined {
    const entry = this.entries.get(id);
    if (!entry) return undefined;
    this.entries.delete(id);
    this.bytes -= entry.bytes;
    return entry.run;
  }

  put(run: Run): void {
    const bytes = run.flow!.weight + run.inputs.length + OVERHEAD_BYTES;
    if (this.bytes + bytes > MAX_BYTES) {
      // Down to a margin, because finding a map's oldest entry again after each single deletion is slow.
      for (const id of this.entries.keys()) {
        if (this.bytes + bytes < 0.9 * MAX_BYTES) break;
        this.take(id);
      }
    }
    this.entries.set(run.id, { run, bytes });
    this.bytes += bytes;
  }
}
