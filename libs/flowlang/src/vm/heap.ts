/**
 * Holds a run to its state limit. Allocations are only added up; when the sum passes the limit, a walk finds out how
 * much of it is garbage. The sizes are nominal, and a short text counts once for each place that holds it.
 */
import type { Collection } from './collections';
import { LimitExceeded } from './errors';
import { Frame, Scope } from './frames';
import { Fields, layoutOf, visitFields } from './layouts';
import type { Machine } from './machine';
import { ArrayObj, Cell, Lock, Obj, Value } from './values';

export const CELL_BYTES = 80;
export const ITEM_BYTES = 8;
export const PROPERTY_BYTES = 24;
export const ENTRY_BYTES = 64;
/** An item of an array that the host keeps as a table, which it is also slow to list. */
export const SPARSE_ITEM_BYTES = 160;

/** From this length on, it matters that the host joins texts lazily. */
export const LONG_TEXT = 1024;

const isLongText = (value: Value): value is string => typeof value === 'string' && value.length >= LONG_TEXT;

let lastWalk = 0;

class Walk implements Fields {
  readonly restoring = undefined;
  bytes = 0;
  work = 0;
  private readonly mark = ++lastWalk;
  private readonly queue: Cell[] = [];
  /** By length, the last long text that was counted. */
  private texts: Map<number, string> | undefined = undefined;

  constructor(private readonly most: number) {}

  /** Goes on until all is seen, or more than `most` bytes. */
  drain(found?: (cell: Cell) => void): void {
    for (let cell; this.bytes <= this.most && (cell = this.queue.pop()); this.work++) {
      found?.(cell);
      visitFields(layoutOf(cell), cell, this);
    }
  }

  has(cell: Cell): boolean {
    return cell.visited === this.mark;
  }

  add(cell: Cell): void {
    cell.visited = this.mark;
    this.bytes += CELL_BYTES;
    this.queue.push(cell);
  }

  count = (n: number) => n;
  number = (n: number) => n;

  text(text: string): string {
    this.bytes += text.length;
    return text;
  }

  value(value: Value): Value {
    if (typeof value === 'string') this.bytes += 16 + value.length;
    else if (value instanceof Obj && value.lock !== Lock.Shared) this.cell(value);
    return value;
  }

  /**
   * A text that many places hold, such as a document given to every branch, takes its memory once. Nothing tells it from
   * an equal copy, so the caller must put the result in its place, which frees any copy.
   */
  private share(text: string): string {
    const known = (this.texts ??= new Map<number, string>()).get(text.length);
    if (known === text) return known;
    this.texts.set(text.length, text);
    this.value(text);
    return text;
  }

  values(values: Value[]): Value[] {
    this.work += values.length >> 2;
    this.bytes += values.length * ITEM_BYTES;
    for (let i = 0; i < values.length && this.bytes <= this.most; i++) {
      const value = values[i];
      if (isLongText(value)) values[i] = this.share(value);
      else this.value(value);
    }
    return values;
  }

  slots(slots: Scope['slots']): Scope['slots'] {
    return this.values(slots as Value[]);
  }

  cell<T extends Cell>(cell: T): T {
    const isShared = cell instanceof Obj && cell.lock === Lock.Shared;
    if (cell.visited !== this.mark && cell.id >= 0 && !isShared) this.add(cell);
    return cell;
  }

  optional<T extends Cell>(cell: T | undefined): T | undefined {
    return cell && this.cell(cell);
  }

  items({ items, sparse }: ArrayObj): void {
    if (!sparse) return void this.values(items);
    const present = Object.values(items);
    this.work += present.length * 8;
    this.bytes += present.length * SPARSE_ITEM_BYTES;
    for (const value of present) this.value(value);
  }

  entries({ index }: Collection): void {
    this.work += index.size;
    if ((this.bytes += index.size * ENTRY_BYTES) > this.most) return;
    for (const entry of index.values()) {
      if (this.bytes > this.most) return;
      this.value(entry.key);
      if (isLongText(entry.value)) entry.value = this.share(entry.value);
      else this.value(entry.value);
    }
  }

  properties({ props, count }: Obj): void {
    this.work += count;
    if ((this.bytes += count * PROPERTY_BYTES) > this.most || !props) return;
    for (const key in props) {
      if (key.length > PROPERTY_BYTES) this.bytes += key.length;
      if (this.bytes > this.most) return;
      const value = props[key];
      if (isLongText(value)) props[key] = this.share(value);
      else this.value(value);
    }
  }
}

export class Heap {
  /** What was alive at the last count, and all that was allocated since. */
  weight = 0;
  private threshold: number;
  /** How many long texts, by `sizeClass`, have been joined and not yet read. */
  private unread: Map<number, number> | undefined = undefined;

  constructor(private readonly vm: Machine) {
    this.threshold = vm.limits.stateBytes;
  }

  /** To be called before the memory is taken. */
  allocate(bytes: number): void {
    if ((this.weight += bytes) > this.threshold) this.recount(bytes);
  }

  /** Ends the run if what is alive, and `extra`, is over the limit. */
  recount(extra: number): void {
    const { limits } = this.vm;
    const walk = this.walk(limits.stateBytes - extra);
    this.weight = walk.bytes + extra;
    if (this.weight > limits.stateBytes) throw new LimitExceeded('stateBytes', limits);
    // Some slack, or a flow near the limit would be walked at every allocation.
    this.threshold = Math.max(limits.stateBytes, this.weight + limits.stateBytes / 4);
    this.vm.spend(walk.work);
  }

  isSmallerThan(bytes: number): boolean {
    return this.walk(bytes).bytes <= bytes;
  }

  /** Closes the waits that a base would leave out. */
  dropForgottenWaits(): void {
    const walk = this.startWalk(Infinity);
    this.vm.operations.keepNeeded(
      (operation) => walk.cell(operation),
      (promise) => (walk.drain(), walk.has(promise)),
    );
  }

  /** The async calls that wait, oldest first. */
  waitingFrames(): Frame[] {
    const frames: Frame[] = [];
    this.walk(Infinity, (cell) => cell instanceof Frame && cell.awaiting && frames.push(cell));
    return frames.sort((a, b) => a.serial - b.serial);
  }

  /** The host joins long texts without copying, and copies when the result is first read. So that is when it counts. */
  join(left: string, right: string): string {
    const length = left.length + right.length;
    if (length < LONG_TEXT) return (this.allocate(16 + length), left + right);
    const { limits, journal } = this.vm;
    if (length > limits.stateBytes) throw new LimitExceeded('stateBytes', limits);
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
    if (this.weight + length > this.threshold) this.recount(0);
    this.weight += length;
    this.vm.spend(length >> 8);
  }

  private startWalk(most: number): Walk {
    const { main, templates, journal } = this.vm;
    const walk = new Walk(most);
    walk.cell(main);
    walk.optional(templates);
    for (const cell of journal.changedInputs) walk.add(cell);
    return walk;
  }

  private walk(most: number, found?: (cell: Cell) => void): { bytes: number; work: number } {
    const { vm } = this;
    const queued = vm.operations.commandBytes + (vm.jobs.length - vm.nextJob) * CELL_BYTES;
    const roots = vm.operations.open.size + vm.journal.changedInputs.size;
    if (queued + roots * CELL_BYTES > most) return { bytes: Infinity, work: 0 };
    const walk = this.startWalk(most);
    walk.bytes += queued;
    for (const operation of vm.operations.open.values()) walk.cell(operation);
    for (let i = vm.nextJob; i < vm.jobs.length; i++) {
      const { reaction, source, then } = vm.jobs[i];
      walk.cell(reaction);
      walk.cell(source);
      walk.value(then);
    }
    for (let frame = vm.frame; frame; frame = frame.caller) {
      if (frame instanceof Frame) walk.cell(frame);
      else {
        walk.bytes += frame.reserved;
        walk.values(frame.held);
      }
    }
    walk.drain(found);
    return walk;
  }
}

/** A text has no identity, so it is told from others by its magnitude and the low bits of its length. */
const sizeClass = (length: number) => (Math.clz32(length) << 12) | (length & 0xfff);
