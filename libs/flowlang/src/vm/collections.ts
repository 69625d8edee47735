import { Obj, Value } from './values';

export interface Entry {
  /** Counts up within the collection, so an iterator keeps its place whatever is added or deleted. */
  readonly serial: number;
  key: Value;
  value: Value;
  deleted: boolean;
}

/** A `Map`, or a `Set`, which leaves its values undefined. */
export class Collection extends Obj {
  readonly index = new Map<Value, Entry>();
  nextSerial = 0;
  /** By serial. Deleted entries stay until they are the majority. */
  private entries: Entry[] = [];
  /** All entries before this one are deleted. */
  private first = 0;

  constructor(public isMap: boolean) {
    super();
  }

  override get kind(): string {
    return this.isMap ? 'Map' : 'Set';
  }

  add(key: Value, value: Value, serial = this.nextSerial): Entry {
    const entry = { serial, key: key === 0 ? 0 : key, value, deleted: false };
    this.nextSerial = Math.max(this.nextSerial, serial + 1);
    this.entries.push(entry);
    this.index.set(key, entry);
    return entry;
  }

  delete(entry: Entry): void {
    this.index.delete(entry.key);
    entry.key = entry.value = undefined;
    entry.deleted = true;
    while (this.entries[this.first]?.deleted) this.first++;
    if (this.entries.length <= this.index.size * 2 + 8) return;
    this.entries = this.entries.filter(({ deleted }) => !deleted);
    this.first = 0;
  }

  clear(): void {
    this.index.clear();
    this.entries = [];
    this.first = 0;
  }

  /** The first entry whose serial is at least the given one. */
  from(serial: number): Entry | undefined {
    const { entries } = this;
    let low = this.first;
    let high = entries.length;
    const guess = low + serial - (entries[low]?.serial ?? 0);
    if (guess >= low && entries[guess]?.serial === serial) low = high = guess;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (entries[middle].serial < serial) low = middle + 1;
      else high = middle;
    }
    while (entries[low]?.deleted) low++;
    return entries[low];
  }
}

export const ITERATIONS = ['values', 'keys', 'entries', 'characters', 'matches', 'for-in'] as const;
export type Iteration = (typeof ITERATIONS)[number];

export class IteratorObj extends Obj {
  position = 0;

  constructor(
    public mode: Iteration,
    /** Undefined once it is done. */
    public source: Value,
    /** For `matches` the regular expression; for `for-in` the array of keys. */
    public aid: Value,
    /** Such as "Array Iterator". */
    public tag: string,
  ) {
    super();
  }

  override get kind(): string {
    return 'Iterator';
  }
}
