/** The built-ins, which builtins/ fills in once and all runs share. */
import type { Machine } from './machine';
import type { Obj, Value } from './values';

/** An inherited property that is computed, such as `size`. */
export class Accessor {
  constructor(
    readonly get: (vm: Machine, self: Value) => Value,
    /** Whether an own property may take its place. */
    readonly writable = false,
  ) {}
}

export const globals = new Map<string, Value>();

/** What each kind of value inherits, those of `Object` included. A namespace may have a table under its own path. */
export const inherited = new Map<string, Map<string, Value | Accessor>>();

/** Every shared object, by its name in snapshots. */
export const shared = new Map<string, Obj>();
