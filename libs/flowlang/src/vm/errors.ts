import { fileOf, FunctionCode } from '../compiler/program';
import { peek } from './describe';
import { LimitExceeded } from './limits';
import type { Machine } from './machine';
import type { Position } from './sites';
import { ERROR_FAMILIES, ErrorObj, HIDDEN, Key, Obj, Slot, Value, valueIn } from './values';

/** An exception of the flow, on its way through the host's code. It is no `Error`, which would cost a stack trace. */
export class Thrown {
  constructor(readonly value: Value) {}
}

/** For a `catch`: the flow's exception. Anything else, such as a limit, goes on. */
export function thrownValue(error: unknown): Value {
  if (error instanceof Thrown) return error.value;
  throw error;
}

/** The host takes long over an exception of its own. */
export const THROW_STEPS = 100;
export const STACK_LINES = 10;
const SEARCHED_CALLS = 100;
const LONGEST_HEADLINE = 1000;

export function placeText(vm: Machine, { code, line, column }: Position): string {
  return `${fileOf(vm.program, code)?.path ?? vm.embedder.sourceName}:${line}:${column}`;
}

export function stackLine(vm: Machine, position: Position): string {
  const { name } = position.code;
  return `\n    at ${name ? `${name} (${placeText(vm, position)})` : placeText(vm, position)}`;
}

/** They begin at the call of `maker`, if it is under way. Deep in a package, the flow's own call is the last line. */
export function stackLines(vm: Machine, maker?: FunctionCode): string {
  const { sites } = vm;
  // The code that loads modules has no positions.
  const all = vm.callers(SEARCHED_CALLS).filter((site) => sites.position(site).code.positions.length > 0);
  const first = maker ? all.findIndex((site) => sites.position(site).code === maker) + 1 : 0;
  const shown = all.slice(first, first + STACK_LINES);
  const own = shown.every((site) => sites.isInPackage(site)) && all.find((site) => !sites.isInPackage(site));
  if (own) shown.push(own);
  const text = shown.map((site) => stackLine(vm, sites.position(site))).join('');
  return text || `\n    at ${placeText(vm, vm.position())}`;
}

export function stackText(name: string, message: string | undefined, lines: string): string {
  return (message ? `${name}: ${message}` : name).slice(0, LONGEST_HEADLINE) + lines;
}

/** A name that is not one of JavaScript's gives an `Error` of that name. */
export function newError(vm: Machine, name: string, message: string | undefined, lines = stackLines(vm)): ErrorObj {
  vm.heap.allocate(200 + lines.length + 2 * Math.min(message?.length ?? 0, LONGEST_HEADLINE));
  vm.spend(50);
  const error = new ErrorObj(ERROR_FAMILIES.includes(name) ? name : 'Error');
  putHidden(error, 'stack', stackText(name, message, lines));
  if (message !== undefined) putHidden(error, 'message', message);
  return error.family === name ? error : putHidden(error, 'name', name);
}

/** For an object that no snapshot holds yet. */
export function putHidden<T extends Obj>(object: T, key: Key, value: Value): T {
  return object.put(key, new Slot(HIDDEN, value));
}

export function fail(vm: Machine, name: string, message: string): never {
  vm.spend(THROW_STEPS);
  throw new Thrown(newError(vm, name, message));
}

export function typeError(
  vm: Machine,
  message: string,
  type?: 'NOT_A_FUNCTION' | 'WRONG_ARG_COUNT' | 'WRONG_ARG_TYPE',
): never {
  vm.spend(THROW_STEPS);
  const error = newError(vm, 'TypeError', message);
  throw new Thrown(type ? putHidden(error, 'type', type) : error);
}

/** Runs a function of the host on primitives, and makes its error the flow's. */
export function viaHost<T>(vm: Machine, run: () => T): T {
  try {
    return run();
  } catch (error) {
    const { name, message } = error as Error;
    if (error instanceof LimitExceeded || !ERROR_FAMILIES.includes(name)) throw error;
    vm.spend(THROW_STEPS);
    return fail(vm, name, message);
  }
}

/** An error's `type`, as far as it is known without running the flow's code. */
export const peekType = (error: Obj): Value => peek(error, 'type') ?? peek(error, 'name');

/** The keys of an error as JSON, given its enumerable ones. */
export function errorKeys({ props }: ErrorObj, enumerable: string[]): string[] {
  const hidden = ['details', 'cause', 'errors', 'stack'].filter((key) => valueIn(props[key]) !== undefined);
  return [...new Set(['type', 'message', ...enumerable, ...hidden])];
}
