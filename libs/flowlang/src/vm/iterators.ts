/** The iteration protocol. */
import { DONE, Done, isDone, newIterator, stepNow } from './built-in-iterators';
import { callNow, runNow } from './calls';
import { Collection, ForeignIterator, IteratorObj, IteratorRecord } from './collections';
import { show, typeOf } from './describe';
import { thrownValue, typeError } from './errors';
import { append } from './items';
import type { Machine } from './machine';
import { get, getMethod } from './properties';
import { call, isPending, Pending, Routine } from './routines';
import { CELL_BYTES, PROPERTY_BYTES } from './sizes';
import { WELL_KNOWN } from './symbols';
import { ArrayObj, Bag, FunctionObj, isPlainArray, Obj, protos, Slot, stored, Value } from './values';

const isUntouched = (object: Obj) => object.count === 0 && object.proto === object.standardProto;

export function iteratorResult(vm: Machine, value: Value, done: boolean): Obj {
  vm.heap.allocate(CELL_BYTES + 2 * PROPERTY_BYTES);
  const result = new Obj();
  const props = (result.props = new Bag());
  props.value = stored(value);
  props.done = done;
  result.count = 2;
  return result;
}

/** The iterator of a value that is known to have the built-in one. */
export function builtInIterator(vm: Machine, value: Value): IteratorObj | undefined {
  if (value instanceof ArrayObj) {
    const isUsual = value.proto === protos.Array && (value.count === 0 || !(WELL_KNOWN.iterator in value.props));
    return isUsual ? newIterator(vm, 'values', value, 'Array') : undefined;
  }
  if (typeof value === 'string') return (vm.heap.read(value), newIterator(vm, 'characters', value, 'String'));
  if (value instanceof IteratorObj) return isUntouched(value) ? value : undefined;
  if (!(value instanceof Collection) || value.constructor !== Collection || !isUntouched(value)) return undefined;
  return newIterator(vm, value.isMap ? 'entries' : 'values', value, value.kind);
}

export function* foreignIterator(vm: Machine, iterator: Value, isAdapted = false): Routine<ForeignIterator> {
  if (!(iterator instanceof Obj)) typeError(vm, 'Result of the Symbol.iterator method is not an object');
  vm.heap.allocate(CELL_BYTES);
  return new ForeignIterator(iterator, yield* get(vm, iterator, 'next'), isAdapted);
}

/** As the specification's GetIteratorDirect. */
export function* recordOf(vm: Machine, iterator: Value): Routine<IteratorRecord> {
  return iterator instanceof IteratorObj && isUntouched(iterator) ? iterator : yield* foreignIterator(vm, iterator);
}

/** The value's `Symbol.iterator`. `text` is how the source spells the value, if that is known. */
export function* iteratorMethod(vm: Machine, value: Value, text = '', what = 'iterable'): Routine<FunctionObj> {
  const method = value == null ? undefined : yield* get(vm, value, WELL_KNOWN.iterator);
  if (method instanceof FunctionObj) return method;
  if (text) return typeError(vm, `${text} is not ${what}`);
  const shown = value === undefined || value instanceof Obj ? typeOf(value) : `${typeOf(value)} ${show(value)}`;
  return typeError(vm, `${shown} is not ${what} (cannot read property Symbol(Symbol.iterator))`);
}

export function* iterate(vm: Machine, value: Value, text?: string): Routine<IteratorRecord> {
  return builtInIterator(vm, value) ?? (yield* recordOf(vm, yield call(yield* iteratorMethod(vm, value, text), value)));
}

export function iterateNow(vm: Machine, value: Value, text: string): IteratorRecord | Pending {
  return builtInIterator(vm, value) ?? runNow(vm, iterate(vm, value, text), value);
}

export function requireResult(vm: Machine, result: Value): Obj {
  return result instanceof Obj ? result : typeError(vm, `Iterator result ${show(result)} is not an object`);
}

function setDone(vm: Machine, record: ForeignIterator, isDone: boolean): void {
  if (record.id !== 0) vm.journal.change(record);
  record.isDone = isDone;
}

/** The first half of a step. A built-in iterator gives its value at once, which `unpackNow` passes on. */
export function callNextNow(vm: Machine, record: IteratorRecord): Value | Done | Pending {
  if (record instanceof IteratorObj) return stepNow(vm, record);
  setDone(vm, record, true);
  return callNow(vm, record.next, record.iterator, []);
}

function* unpack(vm: Machine, record: ForeignIterator, result: Obj, wantsValue = true): Routine<Value | Done> {
  if (yield* get(vm, result, 'done')) return DONE;
  const value = wantsValue ? yield* get(vm, result, 'value') : undefined;
  setDone(vm, record, false);
  return value;
}

export function unpackNow(vm: Machine, record: IteratorRecord, result: Value | Done): Value | Done | Pending {
  if (record instanceof IteratorObj) return result;
  const { done, value } = requireResult(vm, result as Value).props;
  if (done === true) return DONE;
  if (done !== false || value === undefined || value instanceof Slot) {
    return runNow(vm, unpack(vm, record, result as Obj), record, result as Obj);
  }
  setDone(vm, record, false);
  return value;
}

/** The next value. An iterator that has ended or thrown is not asked again. */
export function* next(vm: Machine, record: IteratorRecord, wantsValue = true): Routine<Value | Done> {
  if (record instanceof ForeignIterator && record.isDone) return DONE;
  let result = callNextNow(vm, record);
  if (isPending(result)) result = yield result;
  if (record instanceof IteratorObj) return result;
  return yield* unpack(vm, record, requireResult(vm, result as Value), wantsValue);
}

export function nextNow(vm: Machine, record: IteratorRecord, wantsValue = true): Value | Done | Pending {
  return record instanceof IteratorObj ? stepNow(vm, record) : runNow(vm, next(vm, record, wantsValue), record);
}

/** What the iterator's `return` gives, if it has one and has not ended. */
export function* callReturn(vm: Machine, record: IteratorRecord): Routine<Value | Done> {
  if (record instanceof IteratorObj || record.isDone) return DONE;
  const method = yield* getMethod(vm, record.iterator, 'return');
  return method ? yield call(method, record.iterator) : DONE;
}

/** Leaves an iterator early. */
export function* close(vm: Machine, record: IteratorRecord): Routine<undefined> {
  const result = yield* callReturn(vm, record);
  if (!isDone(result)) requireResult(vm, result);
  return undefined;
}

/** Leaves an iterator because of an exception, which no other replaces. */
export function* abandon(vm: Machine, record: IteratorRecord): Routine<undefined> {
  try {
    yield* callReturn(vm, record);
  } catch (error) {
    thrownValue(error);
  }
  return undefined;
}

/** Appends the rest to a plain array. */
export function* appendAll(vm: Machine, array: ArrayObj, record: IteratorRecord): Routine<ArrayObj> {
  for (;;) {
    let value = record instanceof IteratorObj ? stepNow(vm, record) : yield* next(vm, record);
    if (isPending(value)) value = yield value;
    if (isDone(value)) return array;
    append(vm, array, value);
    if (vm.spend(1)) yield;
  }
}

/** So many items are copied without a chance to end the time slice. */
const SHORT = 4096;

export function appendAllNow(vm: Machine, array: ArrayObj, record: IteratorRecord): ArrayObj | Pending {
  const isShort = record instanceof IteratorObj && isPlainArray(record.source) && record.source.items.length <= SHORT;
  if (!isShort || record.tag !== 'Array' || record.mode !== 'values') {
    return runNow(vm, appendAll(vm, array, record), array, record);
  }
  const { items } = record.source as ArrayObj;
  vm.spend(items.length >> 1);
  vm.journal.change(record);
  while (record.position < items.length) append(vm, array, items[record.position++]);
  record.source = undefined;
  return array;
}
