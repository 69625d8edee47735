import type { BufferObj } from '../vm/bytes';
import { Collection, WeakCollection } from '../vm/collections';
import { Scope, UNSET } from '../vm/frames';
import { IMAGE_EPOCH } from '../vm/image';
import { Fields, visitFields } from '../vm/layouts';
import { overLimit } from '../vm/limits';
import type { Machine } from '../vm/machine';
import { pathOf } from '../vm/realm';
import { CELL_BYTES, ENTRY_BYTES, ITEM_BYTES, PROPERTY_BYTES, SPARSE_ITEM_BYTES } from '../vm/sizes';
import { isWellKnown, kindOfSymbol, SYMBOL_KINDS } from '../vm/symbols';
import {
  ACCESSOR,
  ArrayObj,
  Cell,
  flagsIn,
  FunctionObj,
  HIDDEN,
  Key,
  Lock,
  Obj,
  PLAIN,
  RegExpObj,
  Slot,
  Stored,
  Value,
  valueIn,
  WRITABLE,
} from '../vm/values';
import { editsFrom, isSame } from './edits';
import { FIRST_PATHS, FIRST_TAGS } from './first-format';
import { Chain, PATCHES, SHARED_TEXT, SNAPSHOT_FORMAT, SYMBOL, TEXT } from './format';
import { taggedLayoutOf } from './tags';

const UNDEFINED: unknown[] = [];
const DEAD_ZONE = [0];
const HOLE = {};

/** Turns cells into the records of one base and the deltas after it. */
export class Encoder implements Fields {
  readonly restoring = undefined;
  records: unknown[][] = [];
  /** The nominal size of what was written, as the heap would count it. */
  bytes = 0;
  /** The earliest that holds all that was written. */
  format: number;
  private record: unknown[] = [];
  /** What has just got its id. */
  private readonly queue: (Cell | symbol)[] = [];
  private textLength = 0;
  /** While a base is written: the weak collections, which come last, when it is known which keys are alive. */
  private weak: WeakCollection[] | undefined;
  /** Their values, by the keys that nothing had led to yet. */
  private dependents: Map<unknown, Value[]> | undefined = undefined;

  constructor(
    private readonly vm: Machine,
    readonly epoch: number,
    readonly chain: Chain,
    beginsBase: boolean,
    /** From one id to the next. */
    private readonly stride = 1,
  ) {
    this.format = vm.program.format === 1 ? 1 : SNAPSHOT_FORMAT;
    this.weak = beginsBase ? [] : undefined;
  }

  has(cell: Cell): boolean {
    return cell.epoch === this.epoch || cell.id < 0;
  }

  /** The cell's id. If it had none, `drain` writes it. */
  refer(cell: Cell): number {
    if (cell.epoch !== this.epoch && cell.id >= 0) {
      cell.epoch = this.epoch;
      cell.id = this.newId();
      this.queue.push(cell);
    }
    return cell.id;
  }

  write(cell: Cell): void {
    if (!(this.weak && cell instanceof WeakCollection)) return this.writeRecord(cell);
    this.weak.push(cell);
    this.record = [];
    this.properties(cell);
    for (const { key, value } of cell.index.values()) {
      if (typeof value !== 'object' && typeof value !== 'symbol') continue;
      const others = this.dependents?.get(key);
      if (this.isAlive(key)) this.value(value);
      else if (others) others.push(value);
      else (this.dependents ??= new Map()).set(key, [value]);
    }
  }

  writePatches(cell: Cell, patches: Value[]): void {
    this.records.push((this.record = [cell.id, PATCHES]));
    for (const operand of patches) this.value(operand);
  }

  drain(): void {
    for (let found; (found = this.queue.pop());) {
      if (typeof found !== 'symbol') this.write(found);
      const values = this.dependents?.get(found);
      if (!values) continue;
      this.record = [];
      for (const value of values) this.value(value);
    }
  }

  takeRecords(): unknown[][] {
    this.drain();
    for (const collection of this.weak ?? []) {
      for (const entry of collection.index.values()) if (!this.isAlive(entry.key)) collection.delete(entry);
      this.writeRecord(collection);
    }
    const { records } = this;
    this.records = [];
    this.record = [];
    this.textLength = 0;
    this.weak = this.dependents = undefined;
    return records;
  }

  private newId(): number {
    return (this.chain.nextId += this.stride) - this.stride;
  }

  /** Many places may hold one text or BigInt, so a heap within the limit can make more than the host could print. */
  private countText({ length }: string): void {
    if ((this.textLength += length) > this.vm.limits.stateBytes) throw overLimit('stateBytes', this.vm.limits);
  }

  private isAlive(key: Value): boolean {
    if (typeof key === 'symbol') return isWellKnown(key) || this.idOfSymbol(key) !== undefined;
    return (key as Obj).lock === Lock.Shared || this.has(key as Obj);
  }

  private writeRecord(cell: Cell): void {
    const layout = taggedLayoutOf(cell);
    const record = (this.record = [cell.id, layout.tag]);
    if (layout.tag >= FIRST_TAGS) this.format = SNAPSHOT_FORMAT;
    this.bytes += CELL_BYTES;
    visitFields(layout, cell, this);
    if (cell.epoch !== IMAGE_EPOCH) return void this.records.push(record);
    const original = this.vm.image!.records.get(cell.id)!;
    // In a delta, even no edits replace those of an earlier piece.
    if (!this.weak || !isSame(original, record)) this.records.push(editsFrom(original, record));
  }

  addedCount(n: number): number {
    return n === 0 ? n : this.count(n);
  }

  count(n: number): number {
    this.record.push(n);
    return n;
  }

  number(n: number): number {
    this.record.push(Object.is(n, -0) ? ['-0'] : Number.isFinite(n) ? n : [String(n)]);
    return n;
  }

  text(text: string): string {
    this.bytes += text.length;
    if (text.length < SHARED_TEXT) this.countText(text);
    this.record.push(text.length < SHARED_TEXT ? text : [this.referToText(text)]);
    return text;
  }

  value(value: Value): Value {
    if (typeof value === 'number') this.number(value);
    else if (typeof value === 'string') this.text(value);
    else if (value === undefined) this.record.push(UNDEFINED);
    else if (typeof value === 'boolean' || value === null) this.record.push(value);
    else if (typeof value === 'object') this.record.push([this.nameOf(value)]);
    else {
      this.format = SNAPSHOT_FORMAT;
      const name = typeof value === 'symbol' ? this.referToSymbol(value) : `#${value.toString(16)}`;
      this.bytes += typeof name === 'string' ? name.length / 2 : 16;
      if (typeof name === 'string') this.countText(name);
      this.record.push([name]);
    }
    return value;
  }

  values(values: Value[]): Value[] {
    this.slots(values);
    return values;
  }

  slots(slots: Scope['slots']): Scope['slots'] {
    this.bytes += this.count(slots.length) * ITEM_BYTES;
    for (let i = 0; i < slots.length; i++) {
      const value = slots[i];
      if (value === UNSET) this.record.push(DEAD_ZONE);
      else if (value === undefined && !(i in slots)) this.record.push(HOLE);
      else this.value(value as Value);
    }
    return slots;
  }

  cell<T extends Cell>(cell: T): T {
    this.record.push(this.nameOf(cell));
    return cell;
  }

  optional<T extends Cell>(cell: T | undefined): T | undefined {
    this.record.push(cell ? this.refer(cell) : 0);
    return cell;
  }

  items({ items, sparse }: ArrayObj): void {
    if (!this.count(Number(sparse))) return void this.slots(items);
    const indexes = Object.keys(items);
    this.record.push(items.length, indexes.length);
    this.bytes += indexes.length * SPARSE_ITEM_BYTES;
    for (const index of indexes) this.value(items[this.count(Number(index))]);
  }

  entries({ index, isMap }: Collection): void {
    this.bytes += this.count(index.size) * ENTRY_BYTES;
    for (const { serial, key, value } of index.values()) {
      this.count(serial);
      this.value(key);
      if (isMap) this.value(value);
    }
  }

  data({ data }: BufferObj): void {
    this.text(Buffer.from(data).toString('base64'));
  }

  /** An open object with the usual prototype and no properties adds nothing to its record. */
  properties(object: Obj): void {
    const { props, count, lock, proto } = object;
    const isUsual = proto === object.standardProto;
    const isExplicit = object instanceof FunctionObj && object.isExplicit;
    if (count === 0 && lock === Lock.Open && isUsual && !isExplicit) return;
    const { record } = this;
    const hiddenAt = record.push(lock, 0) - 1;
    this.bytes += count * PROPERTY_BYTES;
    if (!isUsual || isExplicit) this.format = SNAPSHOT_FORMAT;
    if (!isUsual) for (const value of [null, proto]) this.value(value);
    if (isExplicit) record.push(true, true);
    for (const key of object.storedKeys()) {
      const property = props[key]!;
      this.value(key);
      if (flagsIn(property) === PLAIN) this.value(valueIn(property));
      else if (this.format === 1 && isHiddenAsInFirstFormat(object, key, property)) {
        ((record[hiddenAt] ||= []) as Key[]).push(key);
        this.value(valueIn(property));
      } else this.slot(property as Slot);
    }
  }

  private slot({ flags, value, getter, setter }: Slot): void {
    const { record } = this;
    this.format = SNAPSHOT_FORMAT;
    record.push((this.record = [flags]));
    for (const part of flags & ACCESSOR ? [getter, setter] : [value]) this.value(part);
    this.record = record;
  }

  /** A built-in's path, or else the cell's id. */
  private nameOf(cell: Cell): string | number {
    if (!(cell instanceof Obj && cell.lock === Lock.Shared)) return this.refer(cell);
    const path = pathOf(cell);
    if (this.format === 1 && !FIRST_PATHS.has(path)) this.format = SNAPSHOT_FORMAT;
    return path;
  }

  private idOfSymbol(symbol: symbol): number | undefined {
    return this.chain.symbols.get(symbol) ?? this.vm.image?.ids.get(symbol);
  }

  private referToSymbol(symbol: symbol): string | number {
    const { description } = symbol;
    let id = isWellKnown(symbol) ? description : this.idOfSymbol(symbol);
    if (id !== undefined) return id;
    this.chain.symbols.set(symbol, (id = this.newId()));
    this.queue.push(symbol);
    this.countText(description ?? '');
    const kind = SYMBOL_KINDS.indexOf(kindOfSymbol(symbol));
    this.records.push(description === undefined ? [id, SYMBOL, kind] : [id, SYMBOL, kind, description]);
    return id;
  }

  private referToText(text: string): number {
    const { vm, chain } = this;
    vm.heap.read(text);
    let id = chain.texts.get(text) ?? vm.inputs.idOfText(text) ?? vm.image?.ids.get(text);
    if (id !== undefined) return id;
    id = this.newId();
    // A text that grows at every step would otherwise be written again at every step.
    const append = vm.journal.appendOf(text);
    const isKnown = append && chain.texts.get(append.start) !== undefined;
    const start = isKnown ? append.start : chain.texts.startOf(text);
    this.countText(text);
    this.records.push([id, TEXT, isKnown ? append.tail : text.slice(start.length), chain.texts.get(start) ?? 0]);
    chain.texts.release(start);
    chain.texts.set(text, id);
    return id;
  }
}

function isHiddenAsInFirstFormat(object: Obj, key: Key, property: Stored): boolean {
  return (
    typeof key === 'string' &&
    flagsIn(property) === (object instanceof RegExpObj && key === 'lastIndex' ? WRITABLE : HIDDEN)
  );
}
