/** Steps of the iterators of arrays, collections, texts and keys. */
import { TypedArrayObj } from './bytes';
import { runNow } from './calls';
import { lengthOf } from './coercion';
import { Collection, Iteration, IteratorObj } from './collections';
import { newArray } from './items';
import type { Machine } from './machine';
import { hasOwn, ownNames, toObject } from './own-properties';
import { getIndex, hasProperty } from './properties';
import { builtInFunction } from './realm';
import { call, Marker, Pending, Routine } from './routines';
import { CELL_BYTES } from './sizes';
import { ArrayObj, Lock, Obj, Value } from './values';

export type Done = Marker<'done'>;
export const DONE: Done = new Marker('done');
export const isDone = (result: unknown): result is Done => result === DONE;

export function newIterator(vm: Machine, mode: Iteration, source: Value, tag: string, aid?: Value): IteratorObj {
  vm.heap.allocate(CELL_BYTES);
  return new IteratorObj(mode, source, aid, tag);
}

/** No built-in prototype has an enumerable key. */
function enumerableNames(vm: Machine, start: Obj): string[] {
  const names = ownNames(vm, start);
  const nearer = [start];
  for (let object = start.proto; object && object.lock !== Lock.Shared; nearer.push(object), object = object.proto) {
    for (const name of ownNames(vm, object)) {
      vm.spend(nearer.length);
      if (!nearer.some((other) => hasOwn(vm, other, name))) names.push(name);
    }
    vm.spend(4);
  }
  return names;
}

export function iterateKeys(vm: Machine, value: Value): IteratorObj {
  const object = value == null ? undefined : toObject(vm, value);
  return newIterator(vm, 'for-in', object, '', object && newArray(vm, enumerableNames(vm, object)));
}

function finish(vm: Machine, iterator: IteratorObj): Done {
  vm.journal.change(iterator);
  iterator.source = iterator.aid = undefined;
  return DONE;
}

function shaped(vm: Machine, mode: Iteration, key: Value, value: Value): Value {
  return mode === 'values' ? value : mode === 'keys' ? key : newArray(vm, [key, value]);
}

function* stepArrayLike(vm: Machine, iterator: IteratorObj, source: Obj): Routine<Value | Done> {
  const { mode, position } = iterator;
  const length = source instanceof TypedArrayObj ? source.length : yield* lengthOf(vm, source);
  if (position >= length) return finish(vm, iterator);
  vm.journal.change(iterator);
  iterator.position = position + 1;
  return shaped(vm, mode, position, mode === 'keys' ? undefined : yield* getIndex(vm, source, position));
}

/** `%nextMatch` is given the iterator, and returns its next match or null. */
function* stepMatches(vm: Machine, iterator: IteratorObj): Routine<Value | Done> {
  return (yield call(builtInFunction('%nextMatch'), iterator)) ?? finish(vm, iterator);
}

/** Whether its next step is sure not to be pending. */
export function stepsAtOnce({ source, mode, tag, position }: IteratorObj): boolean {
  if (tag !== 'Array') return mode !== 'matches';
  return source instanceof ArrayObj && (position >= source.items.length || position in source.items);
}

export function stepNow(vm: Machine, iterator: IteratorObj): Value | Done | Pending {
  const { source, mode, position } = iterator;
  if (source === undefined) return DONE;
  if (iterator.id !== 0) vm.journal.change(iterator);
  if (iterator.tag !== 'Array') return stepOtherNow(vm, iterator);
  if (source instanceof ArrayObj) {
    if (position >= source.items.length) return finish(vm, iterator);
    const item = source.items[position];
    if (item !== undefined || position in source.items) return shaped(vm, mode, iterator.position++, item);
  }
  return runNow(vm, stepArrayLike(vm, iterator, source as Obj), iterator);
}

function stepOtherNow(vm: Machine, iterator: IteratorObj): Value | Done | Pending {
  const { source, mode, position } = iterator;
  if (mode === 'matches') return runNow(vm, stepMatches(vm, iterator), iterator);
  if (mode === 'characters') {
    const point = (source as string).codePointAt(position);
    if (point !== undefined) return (source as string).slice(position, (iterator.position += point > 0xffff ? 2 : 1));
  } else if (source instanceof Collection && mode !== 'for-in') {
    const entry = source.from(position);
    if (entry) {
      iterator.position = entry.serial + 1;
      return shaped(vm, mode, entry.key, source.isMap ? entry.value : entry.key);
    }
  } else {
    for (const keys = (iterator.aid as ArrayObj).items; iterator.position < keys.length; vm.spend(1)) {
      const key = keys[iterator.position++] as string;
      if (hasProperty(vm, source as Obj, key)) return key;
    }
  }
  return finish(vm, iterator);
}
