import { wordsOf } from './bigints';
import type { BufferObj } from './bytes';
import './cell-layouts';
import type { Collection } from './collections';
import type { Scope } from './frames';
import { Fields, layoutOf, visitFields } from './layouts';
import { CELL_BYTES, ENTRY_BYTES, ITEM_BYTES, LONG_TEXT, PROPERTY_BYTES, SPARSE_ITEM_BYTES } from './sizes';
import { ArrayObj, Cell, Lock, Obj, Slot, Value } from './values';

const isLongText = (value: unknown): value is string => typeof value === 'string' && value.length >= LONG_TEXT;

let lastWalk = 0;

/**
 * Finds the cells that the given ones lead to, and adds up their sizes. A short text counts once for each place that
 * holds it. Walks share one mark on each cell, so starting one ends the one before.
 */
export class HeapWalk implements Fields {
  readonly restoring = undefined;
  bytes = 0;
  work = 0;
  private readonly mark = ++lastWalk;
  private readonly queue: Cell[] = [];
  /** By length, the last long text that was counted. */
  private texts: Map<number, string> | undefined = undefined;

  constructor(private readonly maxBytes: number) {}

  /** Goes on until all is seen, or more than `maxBytes`. */
  drain(found?: (cell: Cell) => void): void {
    for (let cell; this.bytes <= this.maxBytes && (cell = this.queue.pop()); this.work++) {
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
  addedCount = (n: number) => n;
  number = (n: number) => n;

  text(text: string): string {
    this.bytes += text.length;
    return text;
  }

  value(value: Value): Value {
    if (typeof value === 'string') this.bytes += 16 + value.length;
    else if (value instanceof Obj && value.lock !== Lock.Shared) this.cell(value);
    else if (typeof value === 'bigint') this.bytes += 16 + 6 * wordsOf(value);
    else if (typeof value === 'symbol') this.bytes += 16 + (value.description?.length ?? 0);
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
    for (let i = 0; i < values.length && this.bytes <= this.maxBytes; i++) {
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
    if ((this.bytes += index.size * ENTRY_BYTES) > this.maxBytes) return;
    for (const entry of index.values()) {
      if (this.bytes > this.maxBytes) return;
      this.value(entry.key);
      if (isLongText(entry.value)) entry.value = this.share(entry.value);
      else this.value(entry.value);
    }
  }

  data({ data }: BufferObj): void {
    this.bytes += data.byteLength;
  }

  properties(object: Obj): void {
    const { props, count, proto } = object;
    this.value(proto);
    this.work += count;
    if (count === 0 || (this.bytes += count * PROPERTY_BYTES) > this.maxBytes) return;
    for (const key of object.storedKeys()) {
      const length = (typeof key === 'string' ? key : key.description)?.length ?? 0;
      if (length > PROPERTY_BYTES) this.bytes += length;
      if (this.bytes > this.maxBytes) return;
      const property = props[key];
      if (isLongText(property)) props[key] = this.share(property);
      else if (!(property instanceof Slot)) this.value(property);
      else for (const part of [property.value, property.getter, property.setter]) this.value(part);
    }
  }
}
