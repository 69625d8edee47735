import { Obj, protos, Value } from './values';

export interface Entry {
  /** Counts up within the collection, so an iterator keeps its place whatever is added or deleted. */
  readonly serial: number;
  key: Value;
  value: Value;
  /** 0 unless it is deleted. Then so many entries in a row are known to be deleted, from this one on. */
  skip: number;
}

/** A `Map`, or a `Set`, which leaves its values undefined. */
export class Collection extends Obj {
  index = new Map<Value, Entry>();
  nextSerial = 0;
  /** By serial. Deleted entries stay until they are the majority. */
  private entries: Entry[] = [];
  /** All entries before this one are deleted. */
  private first = 0;

  constructor(
    public isMap: boolean,
    proto = isMap ? protos.Map : protos.Set,
  ) {
    super(proto);
  }

  override get kind(): string {
    return this.isMap ? 'Map' : 'Set';
  }

  override unshare(): void {
    super.unshare();
    const entries = [...this.index.values()];
    this.index = new Map();
    this.clear();
    for (const { key, value, serial } of entries) this.add(key, value, serial);
  }

  add(key: Value, value: Value, serial = this.nextSerial): Entry {
    const entry = { serial, key: key === 0 ? 0 : key, value, skip: 0 };
    this.nextSerial = Math.max(this.nextSerial, serial + 1);
    this.entries.push(entry);
    this.index.set(key, entry);
    return entry;
  }

  delete(entry: Entry): void {
    this.index.delete(entry.key);
    entry.key = entry.value = undefined;
    entry.skip = 1;
    while (this.entries[this.first]?.skip) this.first++;
    if (this.entries.length <= this.index.size * 2 + 8) return;
    this.entries = this.entries.filter(({ skip }) => skip === 0);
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
    // Each pass over a row of deleted entries halves the work of the next.
    for (let entry = entries[low]; entry?.skip; entry = entries[low]) {
      low += entry.skip;
      entry.skip += entries[low]?.skip ?? 0;
    }
    return entries[low];
  }
}

/** A `WeakMap` or `WeakSet`. Each base of a snapshot drops the entries whose keys nothing else leads to. */
export class WeakCollection extends Collection {
  constructor(isMap: boolean, proto = isMap ? protos.WeakMap : protos.WeakSet) {
    super(isMap, proto);
  }

  override get kind(): string {
    return this.isMap ? 'WeakMap' : 'WeakSet';
  }
}

export const ITERATIONS = ['values', 'keys', 'entries', 'characters', 'matches', 'for-in'] as const;
export type Iteration = (typeof ITERATIONS)[number];

const ITERATOR_PROTOS = new Map(
  ['Array', 'Map', 'Set', 'String', 'RegExp String'].map((tag) => [tag, `${tag} Iterator`]),
);

const protoOfIterator = (tag: string) => protos[ITERATOR_PROTOS.get(tag) ?? 'Object'];

/** The iterator of an array, collection, text or search, or of the keys that `for…in` visits. */
export class IteratorObj extends Obj {
  declare mode: Iteration;
  /** Undefined once it is done. */
  declare source: Value;
  /** For `matches` the regular expression; for `for-in` the array of keys. */
  declare aid: Value;
  /** Such as "Array", for an "Array Iterator". */
  declare tag: string;
  declare position: number;

  constructor(mode: Iteration, source: Value, aid: Value, tag: string) {
    super(tag === 'Array' ? protos['Array Iterator'] : protoOfIterator(tag));
    this.mode = mode;
    this.source = source;
    this.aid = aid;
    this.tag = tag;
    this.position = 0;
  }

  override get kind(): string {
    return 'Iterator';
  }

  override get standardProto(): Obj {
    return protoOfIterator(this.tag);
  }
}

/** Any other iterator that a loop or built-in goes through. An object only so that stacks can hold it: no flow sees it. */
export class ForeignIterator extends Obj {
  /** Also while its `next` is under way, so that one which throws is not closed. */
  isDone = false;

  constructor(
    public iterator: Obj,
    public next: Value,
    /** It is not async, but is gone through as if it were. */
    public isAdapted: boolean,
  ) {
    super();
  }
}

/** The specification's Iterator Record. A built-in iterator that is as it was made stands for itself. */
export type IteratorRecord = IteratorObj | ForeignIterator;
