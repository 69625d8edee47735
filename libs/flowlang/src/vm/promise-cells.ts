import { ArrayObj, Cell, FunctionObj, Obj, protos, Value } from './values';

export enum PromiseState {
  Pending,
  Fulfilled,
  Rejected,
}

export class PromiseObj extends Obj {
  declare state: PromiseState;
  declare value: Value;
  /** The newest first, so that adding one changes nothing else. */
  declare reactions: Reaction | undefined;
  /** Not saved. */
  declare watchers: Set<PromiseWatcher> | undefined;

  constructor(proto = protos.Promise) {
    super(proto);
    this.state = PromiseState.Pending;
    this.value = undefined;
    this.reactions = undefined;
    this.watchers = undefined;
  }

  override get kind(): string {
    return 'Promise';
  }
}

/** A promise whose `then` and `constructor` are the built-in ones. */
export function isPlainPromise(value: unknown): value is PromiseObj & { proto: Obj } {
  if (!(value instanceof PromiseObj) || value.proto !== protos.Promise) return false;
  return value.count === 0 || (value.props.then === undefined && !('constructor' in value.props));
}

/**
 * Lets the embedder cache what it has worked out from some promises. `onChange` is called when one of them is resolved,
 * is rejected or gets a reaction, at most once for each. Unlike a reaction, a watcher is no part of the flow's state,
 * but a promise of the image must first be the run's own (`Journal.touch`).
 */
export class PromiseWatcher {
  constructor(
    readonly promises: PromiseObj[],
    readonly onChange: () => void,
  ) {
    for (const promise of promises) (promise.watchers ??= new Set()).add(this);
  }

  stop(): void {
    for (const promise of this.promises) promise.watchers?.delete(this);
  }
}

/** What happens when a promise settles. It never changes once it is on a promise's list. */
export abstract class Reaction extends Cell {
  next: Reaction | undefined = undefined;
}

export class ThenReaction extends Reaction {
  constructor(
    public onFulfilled: Value,
    public onRejected: Value,
    public derived: PromiseObj,
  ) {
    super();
  }
}

export class MemberReaction extends Reaction {
  constructor(
    public combinator: Combinator,
    public index: number,
  ) {
    super();
  }
}

export const COMBINATORS = ['all', 'allSettled', 'any', 'race', 'any_kv', 'race_kv'] as const;

/** A call of `Promise.all` or its kin. An object only so that functions can be bound to it: no flow sees it. */
export class Combinator extends Obj {
  /** The members still to report, and one more until all are known. */
  remaining = 1;

  constructor(
    public mode: (typeof COMBINATORS)[number],
    public promise: PromiseObj,
    public results: ArrayObj,
    /** Set if it was given an object of promises. */
    public keys: ArrayObj | undefined,
  ) {
    super();
  }
}

/** What a pair of resolve and reject functions share. The first to be called takes the promise. */
export class Resolver extends Obj {
  constructor(public promise: PromiseObj | undefined) {
    super();
  }
}

/**
 * Without `then`, the reaction to a promise that has settled. With it, the call of a thenable's `then` on behalf of
 * the reaction's derived promise.
 */
export interface Job {
  reaction: Reaction;
  source: Obj;
  then: FunctionObj | undefined;
}
