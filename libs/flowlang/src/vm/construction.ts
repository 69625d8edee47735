/** `new`, and what the built-in constructors need to work for subclasses. */
import { finishNow, runNow, withBoundArguments } from './calls';
import { show } from './describe';
import { typeError } from './errors';
import { Closure } from './frames';
import type { Machine } from './machine';
import { Native } from './natives';
import { newObject } from './own-properties';
import { get, lookUp } from './properties';
import { isPending, Pending, Routine } from './routines';
import { WELL_KNOWN } from './symbols';
import { BoundFunction, FunctionObj, isAccessor, Obj, protos, Value, valueIn } from './values';

export function isConstructor(vm: Machine, value: Value): value is FunctionObj {
  for (; value instanceof BoundFunction; vm.spend(1)) value = value.target;
  if (value instanceof Closure) return value.code.constructs !== undefined;
  return value instanceof Native && value.construct !== undefined;
}

/** The prototype for what `newTarget` makes, or else the built-in one of that name. */
export function* prototypeFor(vm: Machine, newTarget: FunctionObj, fallback: string): Routine<Obj> {
  const proto = yield* get(vm, newTarget, 'prototype');
  return proto instanceof Obj ? proto : protos[fallback];
}

function* constructLater(vm: Machine, fn: Closure | Native, args: Value[], newTarget: FunctionObj): Routine {
  const result =
    fn instanceof Native
      ? finishNow(vm, fn.construct!(vm, newTarget, args), newTarget, args)
      : vm.entries[fn.index](vm, fn, newObject(vm, yield* prototypeFor(vm, newTarget, 'Object')), args, newTarget);
  return isPending(result) ? yield result : result;
}

/** For the flow's code, as `invokeNow` is. `text` is how the source spells the constructor. */
export function newNow(vm: Machine, fn: Value, args: Value[], text?: string, newTarget = fn): Value | Pending {
  if (!isConstructor(vm, fn)) typeError(vm, `${text ?? show(fn)} is not a constructor`);
  let callee = fn;
  let target = newTarget as FunctionObj;
  for (; callee instanceof BoundFunction; callee = callee.target) {
    args = withBoundArguments(vm, callee, args);
    if (target === callee) target = callee.target;
  }
  if (callee instanceof Closure) {
    if (callee.code.constructs === 'derived') return vm.entries[callee.index](vm, callee, undefined, args, target);
    const property = target.props.prototype ?? lookUp(vm, target, 'prototype');
    if (!isAccessor(property)) {
      const proto = valueIn(property);
      const self = newObject(vm, proto instanceof Obj ? proto : protos.Object);
      return vm.entries[callee.index](vm, callee, self, args, target);
    }
  } else if ((vm.steps += 3) < vm.pause) {
    return finishNow(vm, (callee as Native).construct!(vm, target, args), target, args);
  }
  return runNow(vm, constructLater(vm, callee as Closure | Native, args, target), args);
}

/** For built-ins. */
export function* construct(vm: Machine, fn: Value, args: Value[], newTarget = fn): Routine<Obj> {
  const { site, depth } = vm;
  let result;
  try {
    result = newNow(vm, fn, args, undefined, newTarget);
  } finally {
    vm.site = site;
    vm.depth = depth;
  }
  return (isPending(result) ? yield result : result) as Obj;
}

/** As the specification's SpeciesConstructor. */
export function* speciesOf(vm: Machine, object: Obj, fallback: FunctionObj): Routine<FunctionObj> {
  const constructor = yield* get(vm, object, 'constructor');
  if (constructor === undefined) return fallback;
  if (!(constructor instanceof Obj)) typeError(vm, 'The .constructor property is not an object');
  const species = (yield* get(vm, constructor, WELL_KNOWN.species)) ?? fallback;
  return isConstructor(vm, species)
    ? species
    : typeError(vm, 'object.constructor[Symbol.species] is not a constructor');
}
