/** Typed arrays. The methods that they have in common with arrays are defined with those. */
import { setIndex, toElement } from '../vm/assignment';
import { BufferObj, TYPED_ARRAYS, TypedArrayName, TypedArrayObj } from '../vm/bytes';
import { requireFunction, runNow } from '../vm/calls';
import { lengthOf, toInteger } from '../vm/coercion';
import { construct, isConstructor, prototypeFor, speciesOf } from '../vm/construction';
import { writeElement } from '../vm/definitions';
import { show } from '../vm/describe';
import { fail, typeError } from '../vm/errors';
import { append } from '../vm/items';
import { appendAll, recordOf } from '../vm/iterators';
import type { Machine } from '../vm/machine';
import { toObject } from '../vm/own-properties';
import { getIndex, getMethod } from '../vm/properties';
import { builtInFunction } from '../vm/realm';
import { call, callForItem, CallRequest, Pending, resultOf, Routine } from '../vm/routines';
import { CELL_BYTES } from '../vm/sizes';
import { WELL_KNOWN } from '../vm/symbols';
import { FunctionObj, Obj, protos, Value } from '../vm/values';
import { needsNew, position } from './arguments';
import { each } from './array-callbacks';
import { fill, placeRange, reverse } from './array-changes';
import { appendValues, ArrayMethod, newResult, requireTypedArray, typedArrayMethod } from './array-like';
import { sorted, withComparator } from './array-sorting';
import { newBuffer, toIndex } from './buffers';
import {
  defineAccessors,
  defineConstructor,
  defineMembers,
  defineMethods,
  defineSpecies,
  defineValue,
  newConstructor,
} from './define';

type Method = ArrayMethod<TypedArrayObj>;

const sizeOf = (type: TypedArrayName) => TYPED_ARRAYS[type].BYTES_PER_ELEMENT;

/** For the running routine to fill. */
function newTypedArray(vm: Machine, type: TypedArrayName, length: number, proto?: Obj): TypedArrayObj {
  vm.heap.allocate(CELL_BYTES);
  return vm.hold(new TypedArrayObj(type, newBuffer(vm, length * sizeOf(type)), 0, length, proto));
}

function requireSameContent(vm: Machine, a: TypedArrayObj, b: TypedArrayObj): void {
  if (a.holdsBigInts !== b.holdsBigInts) typeError(vm, 'Cannot mix BigInt and other types, use explicit conversions');
}

/** Copies the elements from `start` up to `end` into `to`, from the index `at` on. */
function copyElements(vm: Machine, to: TypedArrayObj, at: number, from: TypedArrayObj, start = 0, end = from.length) {
  requireSameContent(vm, to, from);
  vm.spend(10 + Math.max(end - start, 0) / 4);
  vm.journal.change(to.buffer);
  to.elements.set(from.elements.subarray(start, end) as never, at);
  return to;
}

/** Assigns the first `count` items of an array-like to `to`, from the index `at` on. */
function* assignItems(
  vm: Machine,
  to: Obj,
  at: number,
  from: Obj,
  count: number,
  map?: (item: Value, index: number) => CallRequest,
): Routine {
  for (let i = 0; i < count; i++) {
    const item = yield* getIndex(vm, from, i);
    yield* setIndex(vm, to, at + i, map ? yield map(item, i) : item);
    if (vm.spend(4)) yield;
  }
  return to;
}

/** The items of an iterable as an array. Anything else is taken to be an array-like. */
function* toArrayLike(vm: Machine, source: Value): Routine<Obj> {
  const method = yield* getMethod(vm, source, WELL_KNOWN.iterator);
  if (!method) return toObject(vm, source);
  return yield* appendAll(vm, newResult(vm), vm.hold(yield* recordOf(vm, yield call(method, source))));
}

function* viewOn(vm: Machine, type: TypedArrayName, proto: Obj, buffer: BufferObj, args: Value[]): Routine {
  const size = sizeOf(type);
  const offset = yield* toIndex(vm, args[1], 'typed array offset');
  if (offset % size !== 0) fail(vm, 'RangeError', `start offset of ${type} should be a multiple of ${size}`);
  const room = (buffer.data.byteLength - offset) / size;
  const length = args[2] === undefined ? room : yield* toIndex(vm, args[2], 'typed array length', room);
  if (room < 0) fail(vm, 'RangeError', `Start offset ${offset} is outside the bounds of the buffer`);
  if (!Number.isInteger(length)) fail(vm, 'RangeError', `byte length of ${type} should be a multiple of ${size}`);
  vm.heap.allocate(CELL_BYTES);
  return new TypedArrayObj(type, buffer, offset, length, proto);
}

function* make(vm: Machine, type: TypedArrayName, newTarget: FunctionObj, args: Value[]): Routine {
  const [source] = args;
  const size = source instanceof Obj ? 0 : yield* toIndex(vm, source, 'typed array length');
  const proto = yield* prototypeFor(vm, newTarget, type);
  if (!(source instanceof Obj)) return newTypedArray(vm, type, size, proto);
  if (source instanceof BufferObj) return yield* viewOn(vm, type, proto, source, args);
  if (source instanceof TypedArrayObj)
    return copyElements(vm, newTypedArray(vm, type, source.length, proto), 0, source);
  const items = yield* toArrayLike(vm, source);
  const length = yield* lengthOf(vm, items);
  return yield* assignItems(vm, newTypedArray(vm, type, length, proto), 0, items, length);
}

const refuse = (vm: Machine) => typeError(vm, 'Abstract class TypedArray not directly constructable');
const TYPED_ARRAY = newConstructor('TypedArray', 0, refuse, refuse);

for (const type of Object.keys(TYPED_ARRAYS) as TypedArrayName[]) {
  const constructor = defineConstructor(type, 3, needsNew(type), (vm, newTarget, args) =>
    make(vm, type, newTarget, args),
  );
  constructor.proto = TYPED_ARRAY;
  for (const owner of [constructor, protos[type]]) defineValue(owner, 'BYTES_PER_ELEMENT', sizeOf(type));
}

/** What the constructor makes of the arguments: a length, or a buffer with an offset and a length. */
function* create(vm: Machine, constructor: Value, ...args: Value[]): Routine<TypedArrayObj> {
  const array = vm.hold(requireTypedArray(vm, yield* construct(vm, constructor, args)));
  const isShort = typeof args[0] === 'number' && array.length < args[0];
  return isShort ? typeError(vm, 'Derived TypedArray constructor created an array which was too small') : array;
}

function* createLike(vm: Machine, array: TypedArrayObj, ...args: Value[]): Routine<TypedArrayObj> {
  const result = yield* create(vm, yield* speciesOf(vm, array, builtInFunction(array.type)), ...args);
  requireSameContent(vm, array, result);
  return result;
}

function* from(vm: Machine, constructor: Value, [source, map, self]: Value[]): Routine {
  if (!isConstructor(vm, constructor)) typeError(vm, `${show(constructor)} is not a constructor`);
  if (map !== undefined) requireFunction(vm, map);
  const items = yield* toArrayLike(vm, source);
  const length = yield* lengthOf(vm, items);
  const mapping = map ? (item: Value, index: number) => callForItem(map, self, item, index) : undefined;
  return yield* assignItems(vm, yield* create(vm, constructor, length), 0, items, length, mapping);
}

function* of(vm: Machine, constructor: Value, items: Value[]): Routine {
  return yield* placeRange(vm, yield* create(vm, constructor, items.length), 0, items.length, (i) => items[i]);
}

defineMembers('TypedArray', { from: [1, from], of: [0, of] });
defineSpecies('TypedArray');

const fillElements: Method = function* (vm, array, length, [value, start, end]) {
  return yield* fill(vm, array, length, [yield* toElement(vm, array, value), start, end]);
};

const filter: Method = function* (vm, array, length, args) {
  const kept = newResult(vm);
  yield* each(vm, array, length, args, (answer, item) => (answer ? append(vm, kept, item) : undefined));
  return yield* assignItems(vm, yield* createLike(vm, array, kept.items.length), 0, kept, kept.items.length);
};

const map: Method = function* (vm, array, length, [callback, self]) {
  requireFunction(vm, callback);
  const result = yield* createLike(vm, array, length);
  return yield* assignItems(vm, result, 0, array, length, (item, i) => callForItem(callback, self, item, i, array));
};

const set: Method = function* (vm, array, length, [source, offset]) {
  const at = yield* toIndex(vm, offset, 'offset', Infinity);
  const items = toObject(vm, source);
  const count = items instanceof TypedArrayObj ? items.length : yield* lengthOf(vm, items);
  if (at + count > length) fail(vm, 'RangeError', 'offset is out of bounds');
  if (items instanceof TypedArrayObj) copyElements(vm, array, at, items);
  else yield* assignItems(vm, array, at, items, count);
  return undefined;
};

const slice: Method = function* (vm, array, length, args) {
  const start = yield* position(vm, args[0], length);
  const end = yield* position(vm, args[1], length, length);
  return copyElements(vm, yield* createLike(vm, array, Math.max(end - start, 0)), 0, array, start, end);
};

const subarray: Method = function* (vm, array, length, args) {
  const start = yield* position(vm, args[0], length);
  const count = Math.max((yield* position(vm, args[1], length, length)) - start, 0);
  return yield* createLike(vm, array, array.buffer, array.byteOffset + start * sizeOf(array.type), count);
};

/** Negative zero goes before zero, and NaN last. */
function compareNumbersNow(vm: Machine, later: Value, earlier: Value): Value | Pending {
  const [a, b] = [later as number, earlier as number];
  const precedes = a < b || (Number.isNaN(b) && !Number.isNaN(a)) || (Object.is(a, -0) && Object.is(b, 0));
  const order = precedes ? -1 : 0;
  return vm.spend(2) ? runNow(vm, resultOf(order)) : order;
}

const sort: Method = function* (vm, array, length, [comparator]) {
  const { items } = yield* appendValues(vm, newResult(vm), array, 0, length);
  const elements = yield* sorted(vm, items, comparator, compareNumbersNow);
  return yield* placeRange(vm, array, 0, length, (i) => elements[i]);
};

const copyOf = (vm: Machine, array: TypedArrayObj) =>
  copyElements(vm, newTypedArray(vm, array.type, array.length), 0, array);

function onCopy(method: Method): Method {
  return function* (vm, array, length, args) {
    return yield* method(vm, copyOf(vm, array), length, args);
  };
}

const withElement: Method = function* (vm, array, length, [place, value]) {
  const given = yield* toInteger(vm, place);
  const element = yield* toElement(vm, array, value);
  const index = given < 0 ? length + given : given;
  if (index < 0 || index >= length) fail(vm, 'RangeError', 'Invalid typed array index');
  const copy = copyOf(vm, array);
  writeElement(vm, copy, index, element);
  return copy;
};

defineMethods('TypedArray', {
  fill: [1, typedArrayMethod(fillElements)],
  filter: [1, typedArrayMethod(filter)],
  map: [1, typedArrayMethod(map)],
  set: [1, typedArrayMethod(set)],
  slice: [2, typedArrayMethod(slice)],
  sort: [1, withComparator(typedArrayMethod(sort))],
  subarray: [2, typedArrayMethod(subarray)],
  toReversed: [0, typedArrayMethod(onCopy(reverse))],
  toSorted: [1, withComparator(typedArrayMethod(onCopy(sort)))],
  with: [2, typedArrayMethod(withElement)],
});

defineAccessors('TypedArray', {
  buffer: (vm, self) => requireTypedArray(vm, self).buffer,
  byteLength: (vm, self) => requireTypedArray(vm, self).elements.byteLength,
  byteOffset: (vm, self) => requireTypedArray(vm, self).byteOffset,
  length: (vm, self) => requireTypedArray(vm, self).length,
  '@@toStringTag': (_, self) => (self instanceof TypedArrayObj ? self.type : undefined),
});
