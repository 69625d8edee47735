/** Functions that are written in TypeScript: JavaScript's built-ins, and those that the embedder adds. */
import type { Machine } from './machine';
import type { Pending, Routine } from './routines';
import { FunctionObj, Value } from './values';

export type NativeResult = Value | Routine | Pending;
export type NativeCode = (vm: Machine, self: Value, args: Value[]) => NativeResult;
export type ConstructorCode = (vm: Machine, newTarget: FunctionObj, args: Value[]) => NativeResult;

export class Native extends FunctionObj {
  /** What `new` runs, if it is a constructor. */
  construct: ConstructorCode | undefined = undefined;
  /** Set if it checks the number of its arguments. */
  arity: { min: number; max: number } | undefined = undefined;

  constructor(
    /** Its name in snapshots, such as `Math.max` or `Array#map`. */
    readonly path: string,
    name: string,
    length: number,
    readonly code: NativeCode,
  ) {
    super(name, length);
  }
}
