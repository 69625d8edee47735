import { BufferObj, TypedArrayObj } from '../vm/bytes';
import { Collection } from '../vm/collections';
import { writeProperty } from '../vm/definitions';
import { show } from '../vm/describe';
import { fail, newError, putHidden, typeError } from '../vm/errors';
import { newRegExp } from '../vm/instructions';
import { newArray, writeItem, writeLength } from '../vm/items';
import type { Machine } from '../vm/machine';
import { hasOwn, indexOfKey, newObject, ownNames, toObject } from '../vm/own-properties';
import { get } from '../vm/properties';
import type { Routine } from '../vm/routines';
import { CELL_BYTES } from '../vm/sizes';
import { ArrayObj, BoxObj, BrandedObj, DateObj, ErrorObj, Obj, RegExpObj, Value } from '../vm/values';
import { setEntry } from './collection-entries';
import { newCollection } from './collections';
import { newDate } from './dates';
import { defineGlobals } from './define';
import { forEachProperty } from './enumeration';

type Copy = (value: Value) => Value;

const refuse = (vm: Machine, value: Value) => fail(vm, 'DataCloneError', `${show(value)} could not be cloned.`);

/** An object of the same built-in kind, as yet without members. */
function shellOf(vm: Machine, source: Obj, copyOf: Copy): Obj {
  const { kind } = source;
  if (kind === 'Object') return newObject(vm);
  if (kind === 'Map' || kind === 'Set') return newCollection(vm, kind === 'Map');
  if (source instanceof ArrayObj) return newArray(vm);
  if (source instanceof DateObj) return newDate(vm, source.time);
  if (source instanceof RegExpObj) return newRegExp(vm, source.source, source.flags);
  if (source instanceof BoxObj) return toObject(vm, copyOf(source.value));
  if (source instanceof ErrorObj) return newError(vm, source.family, undefined);
  vm.heap.allocate(CELL_BYTES);
  if (source instanceof BufferObj) {
    vm.produce(source.data.byteLength);
    return new BufferObj(source.data.slice(0));
  }
  if (source instanceof TypedArrayObj) {
    return new TypedArrayObj(source.type, copyOf(source.buffer) as BufferObj, source.byteOffset, source.length);
  }
  return kind === 'DataView' ? new BrandedObj(kind, (source as BrandedObj).fields.map(copyOf)) : refuse(vm, source);
}

/** As in Node, an error loses its other properties; but it keeps what flowlang gives every error. */
const ERROR_FIELDS = ['stack', 'message', 'cause', 'name', 'type', 'details'];

function* fill(vm: Machine, source: Obj, copy: Obj, copyOf: Copy): Routine<void> {
  if (source instanceof Collection) {
    for (const { key, value } of source.index.values()) {
      setEntry(vm, copy as Collection, copyOf(key), copyOf(value));
      if (vm.spend(0)) yield;
    }
  } else if (copy instanceof ErrorObj) {
    for (const key of ERROR_FIELDS)
      if (hasOwn(vm, source, key)) putHidden(copy, key, copyOf(yield* get(vm, source, key)));
  } else if (copy instanceof ArrayObj) {
    const { length } = (source as ArrayObj).items;
    yield* forEachProperty(vm, source, ownNames(vm, source), (key, value) => {
      const index = indexOfKey(key);
      if (index >= 0) writeItem(vm, copy, index, copyOf(value));
      else writeProperty(vm, copy, key, copyOf(value));
    });
    writeLength(vm, copy, length);
  } else if (copy.kind === 'Object') {
    yield* forEachProperty(vm, source, ownNames(vm, source), (key, value) =>
      writeProperty(vm, copy, key, copyOf(value)),
    );
  }
}

function* structuredClone(vm: Machine, _: Value, args: Value[]): Routine {
  if (args.length === 0) typeError(vm, 'The "value" argument must be specified');
  const copies = new Map<Obj, Obj>();
  const held = vm.hold<Value[]>([]);
  const copyOf: Copy = (value) => {
    vm.spend(value instanceof Obj ? 30 : 4);
    if (!(value instanceof Obj)) return typeof value === 'symbol' ? refuse(vm, value) : value;
    if (!copies.has(value)) held.push(value, copies.set(value, shellOf(vm, value, copyOf)).get(value));
    return copies.get(value);
  };
  const result = copyOf(args[0]);
  // The map grows meanwhile, which stands in for recursion.
  for (const [source, copy] of copies) yield* fill(vm, source, copy, copyOf);
  return result;
}

defineGlobals({ structuredClone: [1, structuredClone] });
