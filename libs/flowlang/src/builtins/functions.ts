/** `Function`, and the constructors of the other kinds of function, none of which makes one. */
import { fileOf } from '../compiler/program';
import { callNow, requireFunction } from '../vm/calls';
import { lengthOf } from '../vm/coercion';
import { fail, typeError } from '../vm/errors';
import { Closure } from '../vm/frames';
import { POISON } from '../vm/instructions';
import { MAX_LENGTH } from '../vm/items';
import type { Machine } from '../vm/machine';
import { Native, NativeResult } from '../vm/natives';
import { ordinaryHasInstance } from '../vm/operators';
import { hasOwn } from '../vm/own-properties';
import { get, getIndexNow } from '../vm/properties';
import { native } from '../vm/realm';
import { isPending, Routine } from '../vm/routines';
import { CELL_BYTES, ITEM_BYTES } from '../vm/sizes';
import {
  ACCESSOR,
  ArgumentsObj,
  BoundFunction,
  CONFIGURABLE,
  FunctionObj,
  isPlainArray,
  Obj,
  protos,
  Slot,
  Value,
  valueIn,
} from '../vm/values';
import { receiver } from './arguments';
import { defineConstructor, defineMethods, defineTag, defineValue, newConstructor } from './define';

/** As the specification's CreateListFromArrayLike. The running routine holds the list. */
export function* listFrom(vm: Machine, arrayLike: Value): Routine<Value[]> {
  if (!(arrayLike instanceof Obj)) typeError(vm, 'CreateListFromArrayLike called on non-object');
  const length = yield* lengthOf(vm, arrayLike);
  if (length > MAX_LENGTH) fail(vm, 'RangeError', 'Invalid array length');
  const list = vm.hold<Value[]>([]);
  for (let i = 0; i < length; i++) {
    vm.heap.allocate(ITEM_BYTES);
    const item = getIndexNow(vm, arrayLike, i);
    list.push(isPending(item) ? yield item : item);
    if (vm.spend(1)) yield;
  }
  return list;
}

function* applyToArrayLike(vm: Machine, fn: Value, self: Value, list: Value): Routine {
  return yield { fn, self, args: yield* listFrom(vm, list) };
}

const FEW_ARGUMENTS = 16;

/** The items of a usual list, which are read without running the flow's code. */
function itemsOf(list: Value): Value[] | undefined {
  if (list == null) return [];
  if (isPlainArray(list)) return [...list.items];
  if (!(list instanceof ArgumentsObj)) return undefined;
  const length = valueIn(list.props.length);
  if (typeof length !== 'number' || length > FEW_ARGUMENTS) return undefined;
  const items: Value[] = [];
  while (items.length + 1 <= length) {
    const item = list.props[items.length];
    if (item === undefined || item instanceof Slot) return undefined;
    items.push(item);
  }
  return items;
}

function apply(vm: Machine, fn: Value, [self, list]: Value[]): NativeResult {
  requireFunction(vm, fn);
  const args = itemsOf(list);
  if (!args) return applyToArrayLike(vm, fn, self, list);
  vm.heap.allocate(args.length * ITEM_BYTES);
  vm.spend(args.length >> 1);
  return callNow(vm, fn, self, args);
}

function call(vm: Machine, fn: Value, args: Value[]): NativeResult {
  vm.spend(args.length >> 2);
  return callNow(vm, fn, args[0], args.slice(1));
}

function newBound(vm: Machine, target: FunctionObj, [self, ...args]: Value[], length: Value, name: Value): Obj {
  vm.heap.allocate(CELL_BYTES + args.length * ITEM_BYTES);
  const left = typeof length === 'number' ? Math.max((Math.trunc(length) || 0) - args.length, 0) : 0;
  const bound = new BoundFunction(
    target,
    self,
    args,
    vm.heap.join('bound ', typeof name === 'string' ? name : ''),
    left,
  );
  bound.proto = target.proto;
  return bound;
}

function* bindExplicit(vm: Machine, target: FunctionObj, args: Value[]): Routine {
  const length = hasOwn(vm, target, 'length') ? yield* get(vm, target, 'length') : 0;
  return newBound(vm, target, args, length, yield* get(vm, target, 'name'));
}

function bind(vm: Machine, fn: Value, args: Value[]): NativeResult {
  const target = requireFunction(vm, fn);
  return target.isExplicit ? bindExplicit(vm, target, args) : newBound(vm, target, args, target.length, target.name);
}

function toString(vm: Machine, self: Value): string {
  const fn = receiver<FunctionObj>(vm, self, 'Function');
  if (fn instanceof Closure) return (fileOf(vm.program, fn.code) ?? vm.program).source.slice(...fn.code.span);
  return `function ${fn instanceof Native ? fn.name : ''}() { [native code] }`;
}

const refuseText = (vm: Machine) => fail(vm, 'EvalError', 'A flow cannot run text as code');

const FUNCTION = defineConstructor('Function', 1, refuseText, refuseText);

defineMethods('Function', { apply: [2, apply], bind: [1, bind], call: [1, call], toString: [0, toString] });

defineValue(
  protos.Function,
  '@@hasInstance',
  native(
    'Function#@@hasInstance',
    1,
    (vm, self, [value]) => ordinaryHasInstance(vm, self, value),
    '[Symbol.hasInstance]',
  ),
);

for (const key of ['arguments', 'caller']) {
  protos.Function.put(key, new Slot(ACCESSOR | CONFIGURABLE, undefined, POISON, POISON));
}

// Unlike any other function's, its length and name are not configurable.
POISON.isExplicit = true;
defineValue(POISON, 'length', POISON.length);
defineValue(POISON, 'name', POISON.name);

for (const name of ['AsyncFunction', 'GeneratorFunction', 'AsyncGeneratorFunction']) {
  const constructor = newConstructor(name, 1, refuseText, refuseText);
  constructor.proto = FUNCTION;
  defineValue(protos[name], 'constructor', constructor, CONFIGURABLE);
  defineTag(protos[name], name);
}
