/** All that translated code can name. */
import { setNow } from '../assignment';
import { askNextNow, askReturn, delegate, iterateAsync, stepLater } from '../async-iterators';
import { DONE, iterateKeys, stepNow } from '../built-in-iterators';
import { invokeNow, runNow } from '../calls';
import * as classes from '../classes';
import { IteratorObj } from '../collections';
import { newNow } from '../construction';
import { writeProperty } from '../definitions';
import { typeOf } from '../describe';
import { fail, Thrown } from '../errors';
import { Closure, Handler, NO_VALUES, Scope, UNSET } from '../frames';
import { endGeneratorNow } from '../generators';
import * as instructions from '../instructions';
import { append, newArray, writeLength } from '../items';
import {
  abandon,
  appendAllNow,
  close,
  iterateNow,
  iteratorResult,
  nextNow,
  requireResult,
  unpackNow,
} from '../iterators';
import type { Machine } from '../machine';
import { binaryNow, isInstanceNow, strictEquals, unaryNow } from '../operators';
import { newObject } from '../own-properties';
import { getNow } from '../properties';
import { PENDING } from '../routines';
import { CELL_BYTES, ITEM_BYTES, PROPERTY_BYTES } from '../sizes';
import { endAsyncNow } from '../suspension';
import { ArrayObj, Bag, NO_PROPS, Obj, protos, Slot, stored } from '../values';
import * as exits from './exits';

function newScope(vm: Machine, shape: number, parent: Scope | undefined, slots: Scope['slots']): Scope {
  vm.heap.allocate(CELL_BYTES + slots.length * ITEM_BYTES);
  vm.steps += 1 + (slots.length >> 2);
  return new Scope(shape, parent, slots);
}

function outerScope(scope: Scope, hops: number): Scope {
  for (; hops > 0; hops--) scope = scope.parent!;
  return scope;
}

function objectOf(vm: Machine, props: Bag, count: number): Obj {
  vm.heap.allocate(CELL_BYTES + count * PROPERTY_BYTES);
  const object = new Obj();
  object.props = props;
  object.count = count;
  return object;
}

export const RUNTIME: Record<string, unknown> = {
  ...{ ...classes, ...exits, ...instructions },
  ...{ DONE, NO_PROPS, NO_VALUES, PENDING, UNSET, OBJECTS: protos.Object, STRINGS: protos.String },
  ...{ ArrayObj, Bag, Closure, Handler, IteratorObj, Obj, Slot, Thrown },
  ...{ abandon, appendAllNow, askNextNow, askReturn, close, delegate, iterateAsync, iterateKeys, iterateNow },
  ...{ iteratorResult, nextNow, requireResult, stepLater, stepNow, unpackNow },
  ...{ endAsyncNow, endGeneratorNow, fail, invokeNow, newNow, runNow },
  ...{ append, getNow, newArray, newObject, objectOf, setNow, stored, writeLength, writeProperty },
  ...{ binaryNow, isInstanceNow, newScope, outerScope, strictEquals, typeOf, unaryNow },
};
