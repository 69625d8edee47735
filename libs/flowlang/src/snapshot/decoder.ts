import type { Program } from '../compiler/program';
import { check } from '../envelope';
import type { BufferObj } from '../vm/bytes';
import { Collection } from '../vm/collections';
import { Handler, Scope, UNSET } from '../vm/frames';
import { insertItems, MAX_DENSE_LENGTH, MAX_LENGTH, placeItem, resizeItems } from '../vm/items';
import { Patch } from '../vm/journal';
import { Class, Fields, visitFields } from '../vm/layouts';
import { indexOfKey } from '../vm/own-properties';
import { Reaction } from '../vm/promise-cells';
import { shared } from '../vm/realm';
import { CELL_BYTES } from '../vm/sizes';
import { WELL_KNOWN } from '../vm/symbols';
import {
  ACCESSOR,
  ArrayObj,
  BoundFunction,
  Cell,
  flagsIn,
  FunctionObj,
  HIDDEN,
  Key,
  Lock,
  NO_PROPS,
  Obj,
  PLAIN,
  RegExpObj,
  Slot,
  Stored,
  stored,
  Value,
  WRITABLE,
} from '../vm/values';
import { isCount } from './format';
import type { History, Records } from './records';
import { LAYOUTS, taggedLayoutOf } from './tags';

/** What has the negative ids, and is there before any record is read. */
export interface Given {
  part(id: number): Cell | string | symbol | undefined;
  /** Is told before records change one of its cells. */
  touch(cell: Cell): void;
}

const NAMED = new Map<string, Value>([
  ...[NaN, Infinity, -Infinity].map((n) => [String(n), n] as const),
  ...Object.values(WELL_KNOWN).map((symbol) => [symbol.description!, symbol] as const),
  ['-0', -0],
]);

const isKey = (key: unknown): key is Key => typeof key === 'string' || typeof key === 'symbol';

function bigIntFrom(digits: string): bigint {
  return digits.startsWith('-') ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
}

/** The next in one of the lists that the machine follows to their end. A bound function is in two. */
function linkOf(cell: Cell): Cell | undefined {
  if (cell instanceof Reaction) return cell.next;
  if (cell instanceof Scope) return cell.parent;
  if (cell instanceof Handler) return cell.outer;
  return cell instanceof BoundFunction ? cell.target : undefined;
}

const protoOf = (cell: Cell) => (cell instanceof Obj && cell.proto?.lock !== Lock.Shared && cell.proto) || undefined;

/** The marks are negative, as the walks of the heap count upwards. */
let mark = 0;

/** A list that loops would hang the host. */
function checkListsEnd(histories: Iterable<History>, follow: (cell: Cell) => Cell | undefined): void {
  const before = mark;
  for (let { cell } of histories) {
    mark--;
    for (let next; cell && cell.visited >= before && (next = follow(cell)); cell = next) cell.visited = mark;
    check(cell?.visited !== mark, 'a list that ends');
  }
}

/** Makes cells from their records, as they are asked for, and checks each field's type. */
export class Decoder implements Fields {
  bytes = 0;
  private record: unknown[] = [];
  private at = 0;
  private readonly queue: History[] = [];
  private readonly histories: Map<number, History>;

  constructor(
    readonly restoring: Program,
    private readonly records: Records,
    private readonly given: Given,
    /** That of the cells that it makes. */
    private readonly epoch: number,
  ) {
    this.histories = records.histories;
  }

  /** The cell's fields are read by `drain`. */
  find<T extends Cell>(id: unknown, type: Class<T>): T {
    const history = this.histories.get(id as number);
    const cell = history?.cell ?? this.make(id, history);
    check(cell instanceof type, `a ${type.name}`);
    return cell;
  }

  drain(): void {
    for (let history; (history = this.queue.pop());) {
      const { whole, patches } = history;
      const cell = history.cell!;
      if (whole) {
        const layout = taggedLayoutOf(cell);
        check(whole[1] === layout.tag, 'a cell of the same kind');
        this.open(whole);
        visitFields(layout, cell, this);
        check(this.at === whole.length, 'the end of a record');
      }
      for (const record of patches ?? []) for (this.open(record); this.at < record.length;) this.patch(cell);
    }
    for (const follow of [linkOf, protoOf]) checkListsEnd(this.histories.values(), follow);
  }

  private make(id: unknown, history: History | undefined): unknown {
    if (typeof id === 'string') return shared.get(id);
    check(typeof id === 'number', 'an id');
    const given = id < 0 ? this.given.part(id) : undefined;
    const cell = given ?? LAYOUTS[history?.whole?.[1] as number]?.blank();
    if (!(cell instanceof Cell) || !history) return cell;
    if (given) this.given.touch(cell);
    else {
      cell.id = id;
      cell.epoch = this.epoch;
    }
    history.cell = cell;
    this.queue.push(history);
    return cell;
  }

  private open(record: unknown[]): void {
    this.record = record;
    this.at = 2;
    this.bytes += CELL_BYTES + record.length * 8;
  }

  private next(): unknown {
    check(this.at < this.record.length, 'a longer record');
    return this.record[this.at++];
  }

  count(): number {
    const n = this.next();
    check(isCount(n), 'a count');
    return n;
  }

  addedCount(): number {
    return this.at < this.record.length ? this.count() : 0;
  }

  number(): number {
    const n = this.value();
    check(typeof n === 'number', 'a number');
    return n;
  }

  text(): string {
    const text = this.value();
    check(typeof text === 'string', 'a text');
    return text;
  }

  value(): Value {
    return this.toValue(this.next());
  }

  private toValue(data: unknown): Value {
    if (typeof data === 'string') this.bytes += data.length;
    if (typeof data !== 'object' || data === null) return data as Value;
    check(Array.isArray(data) && data.length < 2, 'a value');
    if (data.length === 0) return undefined;
    const [id] = data;
    if (typeof id === 'string')
      return id.startsWith('#') ? bigIntFrom(id.slice(1)) : (NAMED.get(id) ?? this.find(id, Obj));
    const part = this.records.constants.get(id) ?? (id < 0 ? this.given.part(id) : undefined);
    return isKey(part) ? part : this.find(id, Obj);
  }

  values(): Value[] {
    const values: Value[] = [];
    for (let i = this.count(); i > 0; i--) {
      const data = this.record[this.at];
      if (typeof data !== 'object' || data === null || Array.isArray(data)) values.push(this.value());
      else {
        this.next();
        values.length++;
      }
    }
    return values;
  }

  slots(): Scope['slots'] {
    const slots: Scope['slots'] = [];
    for (let i = this.count(); i > 0; i--) {
      const data = this.record[this.at];
      slots.push(Array.isArray(data) && data[0] === 0 ? (this.next(), UNSET) : this.value());
    }
    return slots;
  }

  cell<T extends Cell>(_: T, type: Class<T>): T {
    return this.find(this.next(), type);
  }

  optional<T extends Cell>(_: T | undefined, type: Class<T>): T | undefined {
    const id = this.next();
    return id === 0 ? undefined : this.find(id, type);
  }

  items(array: ArrayObj): void {
    array.sparse = this.count() !== 0;
    if (!array.sparse) return void (array.items = this.values());
    const length = this.count();
    // Starting at the greatest length keeps the host from making room for every index.
    array.items = new Array(MAX_LENGTH);
    for (let i = this.count(); i > 0; i--) {
      const index = this.count();
      check(index < length, 'an index');
      array.items[index] = this.value();
    }
    array.items.length = length;
  }

  entries(collection: Collection): void {
    collection.clear();
    collection.nextSerial = 0;
    for (let i = this.count(); i > 0; i--) {
      const serial = this.count();
      const key = this.value();
      check(serial >= collection.nextSerial && !collection.index.has(key), 'a new entry');
      collection.add(key, collection.isMap ? this.value() : undefined, serial);
    }
  }

  data(buffer: BufferObj): void {
    buffer.data = new Uint8Array(Buffer.from(this.text(), 'base64')).buffer;
  }

  properties(object: Obj): void {
    object.props = NO_PROPS;
    object.count = 0;
    object.proto = object.standardProto;
    if (this.at === this.record.length) return;
    object.lock = this.count();
    const list = this.next();
    check(object.lock < Lock.Shared, 'a lock');
    check(list === 0 || Array.isArray(list), 'keys');
    const hidden = list === 0 ? undefined : new Set<unknown>(list);
    while (this.at < this.record.length) {
      const key = this.value();
      const data = this.next();
      if (!isKey(key)) this.trait(object, key, this.toValue(data));
      else if (Array.isArray(data) && data.length > 1) object.put(key, this.toSlot(data));
      else if (!hidden?.has(key)) object.put(key, this.toValue(data));
      else
        object.put(
          key,
          stored(this.toValue(data), object instanceof RegExpObj && key === 'lastIndex' ? WRITABLE : HIDDEN),
        );
    }
  }

  private trait(object: Obj, which: Value, value: Value): void {
    if (which === null) {
      check(value === null || value instanceof Obj, 'a prototype');
      object.proto = value;
    } else {
      check(which === true && object instanceof FunctionObj, 'a key');
      object.isExplicit = true;
    }
  }

  private toSlot([flags, ...rest]: unknown[]): Stored {
    check(isCount(flags) && flags < 2 * ACCESSOR, 'attributes');
    const [first, second] = rest.map((data) => this.toValue(data));
    if (flags < ACCESSOR) return stored(first, flags);
    check(first === undefined || first instanceof FunctionObj, 'a getter');
    check(second === undefined || second instanceof FunctionObj, 'a setter');
    return new Slot(flags, undefined, first, second);
  }

  private patch(cell: Cell): void {
    const kind: Patch = this.count();
    const first = this.value();
    const second = this.value();
    if (kind === Patch.SetProperty || kind === Patch.DeleteProperty) {
      check(cell instanceof Obj && isKey(first), 'a property');
      const old = cell.props[first];
      if (kind === Patch.SetProperty) cell.put(first, stored(second, old === undefined ? PLAIN : flagsIn(old) & PLAIN));
      else if (old === undefined && cell instanceof ArrayObj && indexOfKey(first) >= 0)
        delete cell.items[indexOfKey(first)];
      else cell.remove(first);
    } else if (kind === Patch.SetEntry || kind === Patch.DeleteEntry) {
      check(cell instanceof Collection, 'a collection');
      const entry = cell.index.get(first);
      if (kind === Patch.DeleteEntry) cell.delete(entry!);
      else if (entry) entry.value = second;
      else cell.add(first, second);
    } else {
      check(cell instanceof ArrayObj && isCount(first) && first <= MAX_LENGTH, 'an index');
      if (kind === Patch.SetItem) return placeItem(cell, first, second);
      if (kind === Patch.SetLength) return resizeItems(cell, first);
      check(isCount(second) && second < MAX_DENSE_LENGTH && !cell.sparse && kind <= Patch.InsertItems, 'a patch');
      if (kind === Patch.InsertItems) insertItems(cell, first, second);
      else cell.items.splice(first, second);
    }
  }
}
