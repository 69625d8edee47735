import { toText } from '../vm/coercion';
import { prototypeFor } from '../vm/construction';
import { createProperty, defineOwn, insist, refuseIfShared } from '../vm/definitions';
import { peek, show } from '../vm/describe';
import { newError, putHidden, STACK_LINES, stackLines, stackText, typeError } from '../vm/errors';
import { Closure } from '../vm/frames';
import { append, newArray } from '../vm/items';
import type { Machine } from '../vm/machine';
import { get, getNow, hasProperty } from '../vm/properties';
import { builtInFunction } from '../vm/realm';
import type { Routine } from '../vm/routines';
import { ERROR_FAMILIES, ErrorObj, FunctionObj, HIDDEN, Obj, protos, Value } from '../vm/values';
import { forEachOf, incompatible } from './arguments';
import {
  defineAccessors,
  defineConstructor,
  defineMemberAccessors,
  defineMembers,
  defineMethods,
  defineValue,
} from './define';

/** As in Node, a stack leaves out the call of a subclass's constructor, and all that it has led to. */
const linesFrom = (vm: Machine, maker: Value) => stackLines(vm, maker instanceof Closure ? maker.code : undefined);

/** With the name and message that the object has or inherits by now. */
function stackOf(vm: Machine, object: Obj, lines: string): string {
  const [name, message] = ['name', 'message'].map((key) => {
    const text = peek(object, key);
    return typeof text === 'string' ? (vm.heap.read(text), text) : undefined;
  });
  const stack = stackText(name ?? 'Error', message, lines);
  vm.produce(stack.length);
  return stack;
}

function* construct(vm: Machine, family: string, newTarget: FunctionObj, [given, options]: Value[]): Routine<ErrorObj> {
  const proto = yield* prototypeFor(vm, newTarget, family);
  const message = given === undefined ? given : yield* toText(vm, given);
  const lines = linesFrom(vm, newTarget);
  const error = vm.hold(newError(vm, family, message, lines));
  if (proto !== error.proto) {
    error.proto = proto;
    putHidden(error, 'stack', stackOf(vm, error, lines));
  }
  const hasCause = options instanceof Obj && hasProperty(vm, options, 'cause');
  return hasCause ? putHidden(error, 'cause', yield* get(vm, options, 'cause')) : error;
}

function* aggregate(vm: Machine, family: string, newTarget: FunctionObj, [members, ...rest]: Value[]): Routine {
  const error = yield* construct(vm, family, newTarget, rest);
  const errors = vm.hold(newArray(vm));
  yield* forEachOf(vm, members, (member) => append(vm, errors, member));
  return putHidden(error, 'errors', errors);
}

for (const family of ERROR_FAMILIES) {
  const [length, make] = family === 'AggregateError' ? [2, aggregate] : [1, construct];
  const constructor: FunctionObj = defineConstructor(
    family,
    length,
    (vm, _, args) => make(vm, family, constructor, args),
    (vm, newTarget, args) => make(vm, family, newTarget, args),
  );
  if (family !== 'Error') constructor.proto = builtInFunction('Error');
  defineValue(protos[family], 'name', family, HIDDEN);
  defineValue(protos[family], 'message', '', HIDDEN);
}

function captureStackTrace(vm: Machine, _: Value, [object, maker]: Value[]): undefined {
  if (!(object instanceof Obj)) typeError(vm, `Invalid argument ${show(object)}`);
  vm.spend(50);
  const value = stackOf(vm, object, linesFrom(vm, maker));
  insist(vm, defineOwn(vm, object, 'stack', { value, writable: true, enumerable: false, configurable: true }));
}

/** Packages lower it around an error that should be cheap, and lose nothing if that has no effect. */
function setStackTraceLimit(vm: Machine): undefined {
  if (!vm.isInPackage) refuseIfShared(vm, builtInFunction('Error'), "set the property 'stackTraceLimit'");
}

defineMembers('Error', {
  captureStackTrace: [2, captureStackTrace],
  isError: [1, (_vm, _, [value]) => value instanceof ErrorObj],
});
defineMemberAccessors('Error', { stackTraceLimit: [() => STACK_LINES, setStackTraceLimit] });

function* textOr(vm: Machine, error: Obj, key: string, fallback: string): Routine<string> {
  const value = yield* get(vm, error, key);
  return value === undefined ? fallback : yield* toText(vm, value);
}

function* toString(vm: Machine, self: Value): Routine {
  if (!(self instanceof Obj)) incompatible(vm, 'Error', self);
  const name = yield* textOr(vm, self, 'name', 'Error');
  const message = yield* textOr(vm, self, 'message', '');
  return vm.heap.join(name, name && message ? `: ${message}` : message);
}

function setType(vm: Machine, self: Value, [type]: Value[]): undefined {
  if (!(self instanceof Obj)) incompatible(vm, 'Error', self);
  insist(vm, createProperty(vm, self, 'type', type));
}

defineMethods('Error', { toString: [0, toString] });
defineAccessors('Error', { type: [(vm, self) => getNow(vm, self, 'name'), setType] });
