import type { FunctionCode } from '../compiler/program';
import { PromiseObj, Reaction } from './promise-cells';
import { Marker, Routine } from './routines';
import { Cell, FunctionObj, Obj, protos, Value } from './values';

/** In a variable's slot during its dead zone. */
export const UNSET = new Marker('unset');

export class Scope extends Cell {
  /** Where the program lists its names. */
  declare shape: number;
  declare parent: Scope | undefined;
  declare slots: (Value | typeof UNSET)[];

  constructor(shape: number, parent: Scope | undefined, slots: Scope['slots']) {
    super();
    this.shape = shape;
    this.parent = parent;
    this.slots = slots;
  }

  override unshare(): void {
    this.slots = this.slots.slice();
  }
}

function protoOfFunction({ async, generator }: FunctionCode): Obj {
  if (generator) return async ? protos.AsyncGeneratorFunction : protos.GeneratorFunction;
  return async ? protos.AsyncFunction : protos.Function;
}

export class Closure extends FunctionObj {
  /** Its place among the program's functions. */
  declare index: number;
  declare code: FunctionCode;
  declare scope: Scope | undefined;

  constructor(index: number, code: FunctionCode, scope: Scope | undefined) {
    super(code.name, code.length, protoOfFunction(code));
    this.index = index;
    this.code = code;
    this.scope = scope;
  }

  override get standardProto(): Obj {
    return protoOfFunction(this.code);
  }
}

export const NO_VALUES: Value[] = [];

/** An open `try`. It never changes. */
export class Handler extends Cell {
  constructor(
    public address: number,
    /** Of the frame's stack. */
    public height: number,
    public scope: Scope | undefined,
    public outer: Handler | undefined,
  ) {
    super();
  }
}

/** A call of one of the flow's functions, while it is not running. */
export class Frame extends Cell {
  pc = 0;
  stack: Value[] = NO_VALUES;
  /** The innermost open `try`. */
  handler: Handler | undefined = undefined;
  /** The result of an async call, or of the request that an async generator is working on. */
  promise: PromiseObj | undefined = undefined;
  awaiting: PromiseObj | undefined = undefined;
  /** Set by the embedder during an await, which then throws `Embedder.interruption()` however its promise settles. */
  interrupted = false;
  /** Orders the async calls by when each first waited. */
  serial = 0;

  constructor(
    public index: number,
    public code: FunctionCode,
    public scope: Scope | undefined,
    public args: Value[],
  ) {
    super();
  }

  override unshare(): void {
    this.stack = this.stack.slice();
  }
}

/** Snapshots hold the indexes. */
export const GENERATOR_STATES = ['new', 'suspended', 'running', 'done'] as const;

export class GeneratorFrame extends Frame {
  state: (typeof GENERATOR_STATES)[number] = 'new';
  /** What an async generator has yet to answer, in threes: a `Resumption`, its value and its promise. */
  requests: Value[] = [];

  override unshare(): void {
    super.unshare();
    this.requests = this.requests.slice();
  }
}

export class GeneratorObj extends Obj {
  constructor(
    public frame: GeneratorFrame,
    public isAsync: boolean,
    proto?: Obj,
  ) {
    super(proto);
  }

  override get kind(): string {
    return this.isAsync ? 'AsyncGenerator' : 'Generator';
  }
}

/** Resumes an async call. */
export class AwaitReaction extends Reaction {
  constructor(public frame: Frame) {
    super();
  }
}

/** A call of the flow's that was put aside, with what it needs beyond its frame. */
export class PausedCall {
  constructor(
    readonly frame: Frame,
    readonly fn: Closure | undefined,
    readonly self: Value,
    readonly newTarget: FunctionObj | undefined,
    /** The variables that are in no scope. */
    readonly variables: Value[],
    /** Whether it waits for the result of a call. */
    readonly takesResult: boolean,
  ) {}
}

/** A call of a built-in that was put aside before it began. */
export class DeferredCall {
  constructor(
    readonly fn: FunctionObj,
    readonly self: Value,
    readonly args: Value[],
    readonly site: number,
  ) {}
}

/** One call of a built-in that calls back. */
export class RoutineFrame {
  /** Memory that it has taken for what no value leads to yet. */
  reserved = 0;

  constructor(
    readonly routine: Routine<unknown>,
    /** What it keeps alive, for measuring the heap. */
    readonly held: (Value | Value[])[],
    readonly site: number,
  ) {}
}

export type Activation = PausedCall | DeferredCall | RoutineFrame;
