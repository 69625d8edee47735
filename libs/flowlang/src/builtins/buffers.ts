/** `ArrayBuffer`, whose length is fixed, and `DataView`. */
import { BufferObj, TYPED_ARRAYS, TypedArrayObj } from '../vm/bytes';
import { toBigInt, toInteger, toNumber } from '../vm/coercion';
import { construct, prototypeFor, speciesOf } from '../vm/construction';
import { show } from '../vm/describe';
import { fail, typeError } from '../vm/errors';
import type { Machine } from '../vm/machine';
import type { Routine } from '../vm/routines';
import { CELL_BYTES } from '../vm/sizes';
import { BrandedObj, FunctionObj, Obj, protos, Value } from '../vm/values';
import { needsNew, position, receiver } from './arguments';
import {
  callHost,
  defineAccessors,
  defineConstructor,
  defineMembers,
  defineMethods,
  defineSpecies,
  defineTag,
} from './define';

const MAX_BYTES = 2 ** 32;

/** As the specification's ToIndex, for a length or offset that may be up to `most`. */
export function* toIndex(vm: Machine, value: Value, what: string, most = Number.MAX_SAFE_INTEGER): Routine<number> {
  const index = yield* toInteger(vm, value);
  return index >= 0 && index <= most ? index : fail(vm, 'RangeError', `Invalid ${what}: ${index}`);
}

export function newBuffer(vm: Machine, byteLength: number, proto?: Obj): BufferObj {
  if (byteLength > MAX_BYTES) fail(vm, 'RangeError', 'Array buffer allocation failed');
  vm.heap.allocate(CELL_BYTES + byteLength);
  vm.spend(20 + byteLength / 32);
  return new BufferObj(new ArrayBuffer(byteLength), proto);
}

const ARRAY_BUFFER = defineConstructor('ArrayBuffer', 1, needsNew('ArrayBuffer'), function* (vm, newTarget, [size]) {
  const byteLength = yield* toIndex(vm, size, 'array buffer length');
  return newBuffer(vm, byteLength, yield* prototypeFor(vm, newTarget, 'ArrayBuffer'));
});

function* slice(vm: Machine, self: Value, args: Value[]): Routine {
  const buffer = receiver<BufferObj>(vm, self, 'ArrayBuffer');
  const { byteLength } = buffer.data;
  const start = yield* position(vm, args[0], byteLength);
  const count = Math.max((yield* position(vm, args[1], byteLength, byteLength)) - start, 0);
  const copy = yield* construct(vm, yield* speciesOf(vm, buffer, ARRAY_BUFFER), [count]);
  if (!(copy instanceof BufferObj) || copy === buffer || copy.data.byteLength < count) {
    return typeError(vm, `The species of an ArrayBuffer must make a new one of at least ${count} bytes`);
  }
  vm.spend(10 + count / 32);
  vm.journal.change(copy);
  new Uint8Array(copy.data).set(new Uint8Array(buffer.data, start, count));
  return copy;
}

const isView = (value: Value) => value instanceof TypedArrayObj || (value instanceof Obj && value.kind === 'DataView');

defineMembers('ArrayBuffer', { isView: [1, (_vm, _, [value]) => isView(value)] });
defineSpecies('ArrayBuffer');
defineMethods('ArrayBuffer', { slice: [2, slice] });
defineAccessors('ArrayBuffer', {
  byteLength: (vm, self) => receiver<BufferObj>(vm, self, 'ArrayBuffer').data.byteLength,
});
defineTag(protos.ArrayBuffer, 'ArrayBuffer');

export type ViewFields = [buffer: BufferObj, byteOffset: number, byteLength: number];

const fieldsOfView = (vm: Machine, self: Value) => receiver<BrandedObj>(vm, self, 'DataView').fields as ViewFields;

function* newView(vm: Machine, newTarget: FunctionObj, [buffer, offset, length]: Value[]): Routine {
  if (!(buffer instanceof BufferObj)) return typeError(vm, `A DataView needs an ArrayBuffer, not ${show(buffer)}`);
  const byteOffset = yield* toIndex(vm, offset, 'DataView offset', buffer.data.byteLength);
  const rest = buffer.data.byteLength - byteOffset;
  const byteLength = length === undefined ? rest : yield* toIndex(vm, length, 'DataView length', rest);
  vm.heap.allocate(CELL_BYTES);
  return new BrandedObj('DataView', [buffer, byteOffset, byteLength], yield* prototypeFor(vm, newTarget, 'DataView'));
}

defineConstructor('DataView', 1, needsNew('DataView'), newView);
defineAccessors('DataView', {
  buffer: (vm, self) => fieldsOfView(vm, self)[0],
  byteLength: (vm, self) => fieldsOfView(vm, self)[2],
  byteOffset: (vm, self) => fieldsOfView(vm, self)[1],
});
defineTag(protos.DataView, 'DataView');

/** The host's view of `size` bytes from the index on. */
function bytesAt(vm: Machine, [buffer, byteOffset, byteLength]: ViewFields, index: number, size: number): DataView {
  if (index + size > byteLength) fail(vm, 'RangeError', 'Offset is outside the bounds of the DataView');
  vm.spend(10);
  return new DataView(buffer.data, byteOffset + index, size);
}

for (const [name, { BYTES_PER_ELEMENT: size }] of Object.entries(TYPED_ARRAYS)) {
  if (name === 'Uint8ClampedArray') continue;
  const type = name.replace('Array', '');
  function* read(vm: Machine, self: Value, [offset, isLittleEndian]: Value[]): Routine {
    const bytes = bytesAt(vm, fieldsOfView(vm, self), yield* toIndex(vm, offset, 'DataView offset'), size);
    return callHost(bytes, `get${type}`, [0, Boolean(isLittleEndian)]);
  }
  function* write(vm: Machine, self: Value, [offset, value, isLittleEndian]: Value[]): Routine {
    const fields = fieldsOfView(vm, self);
    const index = yield* toIndex(vm, offset, 'DataView offset');
    const number = type.startsWith('Big') ? yield* toBigInt(vm, value) : yield* toNumber(vm, value);
    vm.journal.change(fields[0]);
    return callHost(bytesAt(vm, fields, index, size), `set${type}`, [0, number, Boolean(isLittleEndian)]);
  }
  defineMethods('DataView', { [`get${type}`]: [1, read], [`set${type}`]: [2, write] });
}
