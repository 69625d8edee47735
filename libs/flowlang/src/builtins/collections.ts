/** `Map`, `Set`, `WeakMap` and `WeakSet`. */
import { newIterator } from '../vm/built-in-iterators';
import { callNow, requireFunction } from '../vm/calls';
import { Collection, Iteration, WeakCollection } from '../vm/collections';
import { prototypeFor } from '../vm/construction';
import { show } from '../vm/describe';
import { typeError } from '../vm/errors';
import { append, newArray } from '../vm/items';
import type { Machine } from '../vm/machine';
import type { NativeCode } from '../vm/natives';
import { get } from '../vm/properties';
import { builtInFunction } from '../vm/realm';
import { call, isPending, Routine } from '../vm/routines';
import { CELL_BYTES } from '../vm/sizes';
import { kindOfSymbol } from '../vm/symbols';
import { ArrayObj, FunctionObj, Obj, protos, Value } from '../vm/values';
import { forEachOf, incompatible, needsNew } from './arguments';
import { clearEntries, deleteEntry, findEntry, setEntry } from './collection-entries';
import {
  defineAccessors,
  defineAlias,
  defineConstructor,
  defineMembers,
  defineMethods,
  defineSpecies,
  defineTag,
  Definition,
  fromNames,
} from './define';
import { forEachEntry, forEachGrouped, PairVisit } from './enumeration';

export { setEntry };

export function newCollection(vm: Machine, isMap: boolean, isWeak = false): Collection {
  vm.heap.allocate(3 * CELL_BYTES);
  return isWeak ? new WeakCollection(isMap) : new Collection(isMap);
}

export function collectionOf(vm: Machine, self: Value, kind: string): Collection {
  return self instanceof Collection && self.kind === kind ? self : incompatible(vm, kind, self);
}

function setWeakEntry(vm: Machine, collection: Collection, key: Value, value: Value): Collection {
  const isAllowed = key instanceof Obj || (typeof key === 'symbol' && kindOfSymbol(key) !== 'registered');
  if (!isAllowed)
    typeError(vm, `Invalid value used ${collection.isMap ? 'as weak map key' : 'in weak set'}: ${show(key)}`);
  return setEntry(vm, collection, key, value);
}

/** Adds what a constructor was given, through the `set` or `add` of a subclass if it has its own. */
function* fill(vm: Machine, collection: Collection, source: Value): Routine<void> {
  const { isMap, kind } = collection;
  const name = isMap ? 'set' : 'add';
  const adder = requireFunction(vm, yield* get(vm, collection, name), name);
  const store = collection instanceof WeakCollection ? setWeakEntry : setEntry;
  const add: PairVisit =
    adder === builtInFunction(`${kind}#${name}`)
      ? (key, value) => void store(vm, collection, key, value)
      : function* (key, value): Routine<void> {
          yield isMap ? call(adder, collection, key, value) : call(adder, collection, key);
        };
  yield* isMap ? forEachEntry(vm, source, add) : forEachOf(vm, source, (key) => add(key, undefined));
}

function* construct(vm: Machine, collection: Collection, newTarget: FunctionObj, source: Value): Routine {
  vm.hold(collection).proto = yield* prototypeFor(vm, newTarget, collection.kind);
  if (source != null) yield* fill(vm, collection, source);
  return collection;
}

for (const kind of ['Map', 'Set', 'WeakMap', 'WeakSet']) {
  const [isMap, isWeak] = [kind.endsWith('Map'), kind.startsWith('Weak')];
  const constructor: FunctionObj = defineConstructor(kind, 0, needsNew(kind), (vm, newTarget, [source]) => {
    const collection = newCollection(vm, isMap, isWeak);
    return newTarget === constructor && source == null ? collection : construct(vm, collection, newTarget, source);
  });
  const store = isWeak ? setWeakEntry : setEntry;
  defineMethods(kind, {
    delete: [1, (vm, self, args) => deleteEntry(vm, collectionOf(vm, self, kind), args[0])],
    has: [1, (vm, self, args) => findEntry(vm, collectionOf(vm, self, kind), args[0]) !== undefined],
  });
  if (isMap) {
    defineMethods(kind, {
      get: [1, (vm, self, args) => findEntry(vm, collectionOf(vm, self, kind), args[0])?.value],
      set: [2, (vm, self, args) => store(vm, collectionOf(vm, self, kind), args[0], args[1])],
    });
  } else
    defineMethods(kind, { add: [1, (vm, self, args) => store(vm, collectionOf(vm, self, kind), args[0], undefined)] });
  defineTag(protos[kind], kind);
}

function* forEach(vm: Machine, collection: Collection, [callback, self]: Value[]): Routine {
  requireFunction(vm, callback);
  for (let entry = collection.from(0); entry; entry = collection.from(entry.serial + 1)) {
    const result = callNow(vm, callback, self, [collection.isMap ? entry.value : entry.key, entry.key, collection], 2);
    if (isPending(result)) yield result;
    if (vm.spend(1)) yield;
  }
  return undefined;
}

function iterating(kind: string, mode: string): NativeCode {
  return (vm, self) => newIterator(vm, mode as Iteration, collectionOf(vm, self, kind), kind);
}

for (const [kind, modes] of Object.entries({ Map: ['entries', 'keys', 'values'], Set: ['entries', 'values'] })) {
  defineMethods(kind, {
    ...fromNames<Definition>(modes, (mode) => [0, iterating(kind, mode)]),
    clear: [0, (vm, self) => clearEntries(vm, collectionOf(vm, self, kind))],
    forEach: [1, (vm, self, args) => forEach(vm, collectionOf(vm, self, kind), args)],
  });
  defineAccessors(kind, { size: (vm, self) => collectionOf(vm, self, kind).index.size });
  defineSpecies(kind);
}

defineAlias('Map', '@@iterator', 'entries');
defineAlias('Set', '@@iterator', 'values');
defineAlias('Set', 'keys', 'values');

function* groupBy(vm: Machine, _: Value, [items, callback]: Value[]): Routine {
  const groups = vm.hold(newCollection(vm, true));
  yield* forEachGrouped(vm, items, callback, (key, item) => {
    const group = findEntry(vm, groups, key);
    if (group) append(vm, group.value as ArrayObj, item);
    else setEntry(vm, groups, key, newArray(vm, [item]));
  });
  return groups;
}

defineMembers('Map', { groupBy: [2, groupBy] });
