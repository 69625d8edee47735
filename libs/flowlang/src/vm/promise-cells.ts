import type { PendingOp } from '../types';
import type { Frame } from './frames';
import { ArrayObj, Cell, Obj, Value } from './values';

export enum PromiseState {
  Pending,
  Fulfilled,
  Rejected,
}

export class PromiseObj extends Obj {
  state = PromiseState.Pending;
  value: Value = undefined;
  /** The newest first, so that adding one changes nothing else. */
  reactions: Reaction | undefined = undefined;
  /** The waits whose liveness was judged by looking at this promise. Not saved. */
  watchers: Set<Operation> | undefined = undefined;

  override get kind(): string {
    return 'Promise';
  }
}

/** What happens when a promise settles. It never changes once it is on a promise's list. */
export abstract class Reaction extends Cell {
  next: Reaction | undefined = undefined;
}

export class AwaitReaction extends Reaction {
  constructor(public frame: Frame) {
    super();
  }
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

export const OPERATIONS = ['task', 'workflow', 'timer', 'signal', 'send'] as const;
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

/** Something that the host has been asked for, and has not answered. */
export class Operation extends Cell {
  /** For a wait: the promises that have it among their watchers. Not saved. */
  watched: PromiseObj[] | undefined = undefined;
  /** For a wait: its deadline passed while nothing awaited it. */
  lapsed = false;

  constructor(
    public op: number,
    public kind: PendingOp['kind'],
    public name: string,
    public line: number,
    public column: number,
    public dueAt: number | undefined,
    public promise: PromiseObj,
  ) {
    super();
  }
}
