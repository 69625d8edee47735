/** Calls of functions and of routines. routines.ts says how they leave the host's stack. */
import { show } from './describe';
import { Thrown, typeError } from './errors';
import { Closure, DeferredCall, RoutineFrame } from './frames';
import type { Machine } from './machine';
import { Native, NativeResult } from './natives';
import { isPending, isRoutine, PENDING, Pending, Routine } from './routines';
import { ITEM_BYTES } from './sizes';
import { BoundFunction, FunctionObj, Value } from './values';

export function requireFunction(vm: Machine, value: Value, text?: string): FunctionObj {
  if (value instanceof FunctionObj) return value;
  return typeError(vm, `${text ?? show(value)} is not a function`, 'NOT_A_FUNCTION');
}

export function withBoundArguments(vm: Machine, fn: BoundFunction, args: Value[]): Value[] {
  const count = fn.args.length + args.length;
  vm.spend(1 + (count >> 2));
  vm.heap.allocate(count * ITEM_BYTES);
  return fn.args.concat(args);
}

/** Packages were not written for this check. A built-in that calls back gives more arguments than are wanted. */
function checkCount(vm: Machine, { path, arity }: Native, args: Value[], isCallback: boolean): Value[] {
  const { min, max } = arity!;
  const count = args.length;
  if (count > max && isCallback) return args.slice(0, max);
  if ((count >= min && count <= max) || vm.isInPackage) return args;
  const range = min === max ? min || 'no' : `${min} ${max === min + 1 ? 'or' : 'to'} ${max}`;
  return typeError(vm, `${path} takes ${range} argument${max === 1 ? '' : 's'}, not ${count}.`, 'WRONG_ARG_COUNT');
}

/** The result of a built-in, which is run to its end if it is a routine. `self` and `args` count as its memory. */
export function finishNow(vm: Machine, result: NativeResult, self: Value, args: Value[]): Value | Pending {
  return isRoutine(result) ? runNow(vm, result, self, args) : result;
}

/** Built-ins that call each other directly add no depth, but take the host's stack all the same. */
export function runNativeNow(vm: Machine, fn: Native, self: Value, args: Value[]): Value | Pending {
  vm.steps += 3;
  vm.maxDepth--;
  const result = fn.code(vm, self, args);
  vm.maxDepth++;
  return finishNow(vm, result, self, args);
}

/**
 * A call that the flow's code makes, which then sets `vm.site` and `vm.depth` right by itself. `text` is how the source
 * spells the function; a built-in that calls back has none. `spare` is that of its `CallRequest`.
 */
export function invokeNow(
  vm: Machine,
  fn: Value,
  self: Value,
  args: Value[],
  text?: string,
  spare = 0,
): Value | Pending {
  for (; fn instanceof BoundFunction; fn = fn.target) {
    self = fn.self;
    args = withBoundArguments(vm, fn, args);
  }
  if (fn instanceof Closure) {
    return vm.entries[fn.index](vm, fn, self, spare > 0 && fn.code.isTask ? args.slice(0, -spare) : args);
  }
  const native = requireFunction(vm, fn, text) as Native;
  if (native.arity) args = checkCount(vm, native, args, text === undefined);
  if (vm.steps < vm.pause && vm.depth < vm.maxDepth) return runNativeNow(vm, native, self, args);
  vm.unwound.push(new DeferredCall(native, self, args, vm.site));
  return PENDING;
}

/** A call that a built-in makes. */
export function callNow(vm: Machine, fn: Value, self: Value, args: Value[], spare = 0): Value | Pending {
  const { site, depth } = vm;
  try {
    return invokeNow(vm, fn, self, args, undefined, spare);
  } finally {
    vm.site = site;
    vm.depth = depth;
  }
}

/** Starts a routine. `held` counts as its memory. */
export function runNow<T>(vm: Machine, routine: Routine<T>, ...held: (Value | Value[])[]): T | Pending {
  const frame = new RoutineFrame(routine, held, vm.site);
  vm.trail[vm.depth] = 0;
  if ((vm.steps += 8) < vm.pause && vm.depth < vm.maxDepth) return resumeRoutineNow(vm, frame) as T | Pending;
  vm.unwound.push(frame);
  return PENDING;
}

export function resumeRoutineNow(vm: Machine, frame: RoutineFrame, input?: Value, thrown?: Thrown): unknown {
  const { routine } = frame;
  const { depth, routine: outer } = vm;
  try {
    for (;;) {
      vm.routine = frame;
      vm.depth = depth + 1;
      vm.site = frame.site;
      vm.steps += 3;
      const { done, value: request } = thrown ? routine.throw(thrown) : routine.next(input);
      if (done) return request;
      thrown = undefined;
      let result: Value | Pending;
      try {
        if (request === undefined) result = vm.steps < vm.pause ? undefined : PENDING;
        else if (isPending(request)) result = request;
        else if ('routine' in request) result = runNow(vm, request.routine);
        else result = invokeNow(vm, request.fn, request.self, request.args, undefined, request.spare);
      } catch (error) {
        if (!(error instanceof Thrown)) throw error;
        vm.steps += 20;
        thrown = error;
      }
      if (isPending(result)) {
        vm.unwound.push(frame);
        return result;
      }
      input = result;
    }
  } finally {
    vm.routine = outer;
    vm.depth = depth;
    vm.site = frame.site;
  }
}
