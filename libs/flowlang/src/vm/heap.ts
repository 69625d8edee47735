/**
 * Holds a run to its state limit. Allocations are only added up; when the sum passes the limit, a walk finds out how
 * much of it is garbage. That walk must see every variable, so it waits until the calls have left the host's stack.
 */
import type { Limits } from '#common';
import type { HeapWalk } from './heap-walk';
import type { Journal } from './journal';
import { overLimit } from './limits';
import { LONG_TEXT } from './sizes';

/** Whoever holds the roots of a heap, and is charged for the work of walking it. */
export interface HeapOwner {
  /** Walks what is alive. It may stop once it has seen more than `maxBytes`. */
  measure(maxBytes: number): HeapWalk;
  spend(steps: number): void;
  /** Has the calls under way leave the host's stack at their next chance. */
  interrupt(): void;
}

export class Heap {
  /** What was alive at the last count, and all that was allocated since. */
  weight = 0;
  private threshold: number;
  /** How many long texts, by `sizeClass`, have been joined and not yet read. */
  private unread: Map<number, number> | undefined = undefined;

  constructor(
    private readonly owner: HeapOwner,
    private readonly limits: Limits,
    private readonly journal: Journal,
  ) {
    this.threshold = limits.stateBytes;
  }

  /** To be called before the memory is taken. */
  allocate(bytes: number): void {
    if ((this.weight += bytes) > this.threshold) this.overdraw(bytes);
  }

  get needsRecount(): boolean {
    return this.weight > this.threshold;
  }

  private overdraw(bytes: number): void {
    const { limits } = this;
    if (Math.max(bytes, this.weight - this.threshold) > limits.stateBytes) throw overLimit('stateBytes', limits);
    this.owner.interrupt();
  }

  /** Ends the run if what is alive is over the limit. */
  recount(): void {
    const { limits, journal } = this;
    const walk = this.owner.measure(limits.stateBytes);
    this.weight = walk.bytes;
    if (this.weight > limits.stateBytes) throw overLimit('stateBytes', limits);
    // Some slack, or a flow near the limit would be walked at every allocation.
    this.threshold = Math.max(limits.stateBytes, this.weight + limits.stateBytes / 4);
    // The journal keeps garbage alive: cells that have changed, and values that were since overwritten.
    for (const [cell, patches] of journal.changes) {
      walk.cell(cell);
      if (patches) walk.values(patches);
    }
    walk.drain();
    if (walk.bytes > limits.stateBytes) journal.giveUp();
    this.owner.spend(walk.work);
  }

  isSmallerThan(bytes: number): boolean {
    return this.owner.measure(bytes).bytes <= bytes;
  }

  /** The host joins long texts without copying, and copies when the result is first read. So that is when it counts. */
  join(left: string, right: string): string {
    const length = left.length + right.length;
    if (length < LONG_TEXT) return (this.allocate(16 + length), left + right);
    const { limits, journal } = this;
    if (length > limits.stateBytes) throw overLimit('stateBytes', limits);
    this.allocate(32 + Math.min(left.length, right.length));
    const size = sizeClass(length);
    (this.unread ??= new Map()).set(size, (this.unread.get(size) ?? 0) + 1);
    const text = left + right;
    if (left.length > right.length) journal.append(left, right, text, limits.stateBytes);
    return text;
  }

  /** To be called before the host looks into a text. */
  read({ length }: string): void {
    if (length < LONG_TEXT || !this.unread) return;
    const size = sizeClass(length);
    const count = this.unread.get(size);
    if (!count) return;
    this.unread.set(size, count - 1);
    this.allocate(length);
    this.owner.spend(length >> 8);
  }
}

/** A text has no identity, so it is told from others by its magnitude and the low bits of its length. */
const sizeClass = (length: number) => (Math.clz32(length) << 12) | (length & 0xfff);
