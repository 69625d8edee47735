/**
 * How built-in code waits for the flow's. A call runs on the host's stack for as long as it can. When the time slice
 * ends or that stack has grown deep, each call under way puts itself aside and returns `PENDING` to its caller, and
 * execution.ts later goes on with the innermost. At rest no call is under way, so none of this is ever saved.
 */
import { Obj, Value } from './values';

/** Stands where a value would, and is none. */
export class Marker<Name extends string> {
  constructor(readonly marks: Name) {}
}

export type Pending = Marker<'pending'>;

/**
 * Only a function whose name ends in `Now` returns this. Whoever gets it must at once return it, if that result is
 * their own, or else yield it from a routine, which is then resumed with the result.
 */
export const PENDING: Pending = new Marker('pending');

export const isPending = (result: unknown): result is Pending => result === PENDING;

/** A call that a routine asks the machine to make. */
export interface CallRequest {
  fn: Value;
  self: Value;
  args: Value[];
  /** How many of the last arguments only tell where an item stands. */
  spare?: number;
}

interface Subroutine {
  routine: Routine;
}

/**
 * Built-in code that may run the flow's. It yields a call, or `PENDING`, and is resumed with the result; it yields
 * undefined to let the time slice end. To recurse without bounds it yields a subroutine, as `yield*` takes the host's stack.
 */
export type Routine<T = Value> = Generator<CallRequest | Subroutine | Pending | undefined, T, Value>;

export function isRoutine(result: unknown): result is Routine<unknown> {
  return typeof result === 'object' && result !== null && !(result instanceof Obj) && !(result instanceof Marker);
}

export function call(fn: Value, self: Value, ...args: Value[]): CallRequest {
  return { fn, self, args, spare: 0 };
}

/** Calls back with an item, and then its index or key and its collection. */
export function callForItem(fn: Value, self: Value, ...args: Value[]): CallRequest {
  return { fn, self, args, spare: args.length - 1 };
}

/** For `yield* resultOf(somethingNow(…))`. A hot loop spares itself the generator by testing `isPending`. */
export function* resultOf<T>(result: T | Pending): Routine<T> {
  return isPending(result) ? ((yield result) as T) : result;
}
