/** Changes to the items of arrays. The first three are shared with the snapshot's reader, which replays them. */
import { Patch } from './journal';
import type { Machine } from './machine';
import { CELL_BYTES, ITEM_BYTES, PROPERTY_BYTES, SPARSE_ITEM_BYTES } from './sizes';
import { ArrayObj, Value } from './values';

export const MAX_LENGTH = 2 ** 32 - 1;
/** Beyond this length, or this gap, V8 keeps an array as a table. */
export const MAX_DENSE_LENGTH = 2 ** 25;
const MAX_DENSE_GAP = 2048;
/** The host is given no more arguments than this. */
const MOST_INSERTED = 1000;

export function placeItem(array: ArrayObj, index: number, value: Value): void {
  if (index > array.items.length + MAX_DENSE_GAP) array.sparse = true;
  array.items[index] = value;
}

export function resizeItems(array: ArrayObj, length: number): void {
  if (length > array.items.length) array.sparse = length > MAX_DENSE_LENGTH;
  if (length === array.items.length - 1) array.items.pop();
  else array.items.length = length;
}

export function insertItems(array: ArrayObj, index: number, count: number): void {
  for (let done = 0; done < count; done += MOST_INSERTED) {
    array.items.splice(index + done, 0, ...new Array<Value>(Math.min(count - done, MOST_INSERTED)));
  }
}

export function newArray(vm: Machine, items: Value[] = []): ArrayObj {
  vm.heap.allocate(CELL_BYTES + items.length * ITEM_BYTES);
  vm.steps += 2 + (items.length >> 3);
  return new ArrayObj(items);
}

/** Whatever the array's lock says. There must be no property of that index in its `props`. */
export function writeItem(vm: Machine, array: ArrayObj, index: number, value: Value): void {
  const { length } = array.items;
  const gap = index - length;
  if (array.sparse || gap > MAX_DENSE_GAP) {
    vm.heap.allocate(SPARSE_ITEM_BYTES);
    vm.spend(8);
  } else if (gap >= 0) vm.heap.allocate((gap + 1) * ITEM_BYTES);
  if (array.id !== 0) vm.journal.patch(array, length, Patch.SetItem, index, value);
  placeItem(array, index, value);
}

export function append(vm: Machine, array: ArrayObj, value: Value): void {
  writeItem(vm, array, array.items.length, value);
}

export function writeLength(vm: Machine, array: ArrayObj, length: number): void {
  const old = array.items.length;
  if (length === old) return;
  if (length > old && length <= MAX_DENSE_LENGTH) {
    vm.heap.allocate((array.sparse ? length : length - old) * ITEM_BYTES);
    vm.spend((length - old) >> 4);
  } else if (array.sparse || length > old) vm.spend(Math.min(old, vm.heap.weight / PROPERTY_BYTES) / 8);
  vm.journal.patch(array, old, Patch.SetLength, length);
  resizeItems(array, length);
}

/** As `splice`, for a plain array that is not locked. A queue's `shift` costs a snapshot one patch. */
export function spliceItems(vm: Machine, array: ArrayObj, start: number, count: number, added: Value[]): Value[] {
  const { length } = array.items;
  const moves = Math.ceil(added.length / MOST_INSERTED) || 1;
  vm.spend(moves * ((length - start) >> 7) + (count >> 3) + added.length);
  vm.heap.allocate(added.length * ITEM_BYTES);
  let removed: Value[] = [];
  if (count > 0) {
    vm.journal.patch(array, length, Patch.RemoveItems, start, count);
    removed = start === 0 && count === 1 && 0 in array.items ? [array.items.shift()] : array.items.splice(start, count);
  }
  if (added.length > 0) {
    vm.journal.patch(array, length, Patch.InsertItems, start, added.length);
    insertItems(array, start, added.length);
    for (let i = 0; i < added.length; i++) writeItem(vm, array, start + i, added[i]);
  }
  return removed;
}
