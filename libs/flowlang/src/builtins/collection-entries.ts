/** Finding and changing the entries of a `Map`, `Set`, `WeakMap` or `WeakSet`. */
import { wordsOf } from '../vm/bigints';
import type { Collection, Entry } from '../vm/collections';
import { Patch } from '../vm/journal';
import type { Machine } from '../vm/machine';
import { LONGEST_HASHED } from '../vm/own-properties';
import { ENTRY_BYTES } from '../vm/sizes';
import type { Value } from '../vm/values';

/** V8 hashes a BigInt by its lowest word alone. So for each index, this counts the keys that share a lowest word. */
const crowds = new WeakMap<Collection['index'], Map<bigint, number>>();

const lowestWord = (n: bigint) => BigInt.asUintN(64, n < 0n ? -n : n);

function addToCrowd(counts: Map<bigint, number>, key: bigint, change: number): void {
  const word = lowestWord(key);
  const count = (counts.get(word) ?? 0) + change;
  if (count > 0) counts.set(word, count);
  else counts.delete(word);
}

function crowdsOf({ index }: Collection): Map<bigint, number> {
  let counts = crowds.get(index);
  if (counts) return counts;
  crowds.set(index, (counts = new Map()));
  for (const key of index.keys()) if (typeof key === 'bigint') addToCrowd(counts, key, 1);
  return counts;
}

export function findEntry(vm: Machine, collection: Collection, key: Value): Entry | undefined {
  const { index } = collection;
  if (typeof key === 'string' && key.length >= 32) {
    vm.scan(key);
    if (key.length > LONGEST_HASHED) {
      for (const other of index.keys())
        vm.spend(typeof other === 'string' && other.length === key.length ? key.length >> 7 : 1);
    }
  } else if (typeof key === 'bigint') {
    vm.spend((8 + (crowdsOf(collection).get(lowestWord(key)) ?? 0)) * (1 + (wordsOf(key) >> 4)));
  }
  vm.spend(index.size > 10_000 ? 4 : 1);
  return index.get(key);
}

export function setEntry(vm: Machine, collection: Collection, key: Value, value: Value): Collection {
  const isNew = findEntry(vm, collection, key) === undefined;
  if (!isNew && !collection.isMap) return collection;
  if (isNew) vm.heap.allocate(ENTRY_BYTES);
  vm.steps += 2;
  vm.journal.patch(collection, collection.index.size, Patch.SetEntry, key, value);
  if (isNew && typeof key === 'bigint') addToCrowd(crowdsOf(collection), key, 1);
  if (isNew) collection.add(key, value);
  else collection.index.get(key)!.value = value;
  return collection;
}

export function deleteEntry(vm: Machine, collection: Collection, key: Value): boolean {
  if (!findEntry(vm, collection, key)) return false;
  vm.journal.patch(collection, collection.index.size, Patch.DeleteEntry, key);
  if (typeof key === 'bigint') addToCrowd(crowdsOf(collection), key, -1);
  collection.delete(collection.index.get(key)!);
  return true;
}

export function clearEntries(vm: Machine, collection: Collection): undefined {
  vm.journal.change(collection);
  crowds.delete(collection.index);
  collection.clear();
}
