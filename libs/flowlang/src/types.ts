/** What flowlang and its host, the engine or `testFlow`, say to each other. Times are epoch milliseconds. */
import type { ChildOptions, Limits, TaskOptions } from '#common';

export type Language = 'flow' | 'ts' | 'yaml';

/** A file that a flow may import. */
export interface SourceModule {
  /** From the flow's folder, as in `./money.js` or `../lib/a.ts`. A package's files are under `node_modules/NAME/`. */
  path: string;
  source: string | Uint8Array;
  /** The path that each of its specifiers leads to. Any other is resolved among the given files. */
  resolved?: Record<string, string>;
  /** Its package declares that it may be left out if none of its exports is used. */
  isSideEffectFree?: boolean;
}

/** A problem in a source. Lines and columns count from 1. */
export interface Diagnostic {
  severity: 'error' | 'warning';
  file: string;
  line: number;
  column: number;
  message: string;
  /** What to write instead. */
  hint?: string;
  /** The source line, and below it a caret that marks the place. */
  excerpt: string;
}

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';

/** A line of the flow's own file, or of the imported `file`. */
export interface Place {
  line: number;
  file?: string;
}

/**
 * What a flow asks of its host, in the order that it asked. `op` counts up within a run, and the
 * host passes the outcome to `Flow.settle(op, …)`. Payloads are JSON text, already checked against the payload limit.
 */
export type Command = Place &
  (
    | { kind: 'task'; op: number; name: string; inputs: string; options: TaskOptions }
    | { kind: 'workflow'; op: number; name: string; inputs: string; options: ChildOptions }
    | { kind: 'timer'; op: number; dueAt: number }
    /** `Signal.when`, or a callback's result under its channel. With a `dueAt`, the host calls `Flow.expire(op)` at that time. */
    | { kind: 'wait'; op: number; name: string; dueAt?: number }
    /** `Signal.send`; settled with null, or with the reason that the signal was refused. */
    | { kind: 'send'; op: number; workflowId: string; name: string; payload: string }
    /** `Workflow.until`. The flow checks it by itself; a `dueAt` works as for a wait. */
    | { kind: 'condition'; op: number; dueAt?: number }
    /** Asks for the URL of the callback that `waitOp` waits on. The host settles it before any other input or `save`. */
    | { kind: 'callback'; op: number; waitOp: number; dueAt?: number }
    /** The flow has ended an op by itself, and needs no answer to it. */
    | {
        kind: 'close';
        op: number;
        of: 'task' | 'workflow' | 'timer' | 'signal' | 'condition';
        name: string;
        reason: 'met' | 'aborted';
      }
    /** To the request with this key: its handler's result, or its error. */
    | { kind: 'answer'; op: number; key: string; ok: boolean; payload: string }
    | { kind: 'emit'; value: string }
    /** All of the run's labels, as they are now. */
    | { kind: 'label'; labels: Record<string, string> | null }
    | { kind: 'log'; level: LogLevel; message: string }
  );

/** A handler, or a wait that something awaits. With a `dueAt`, it takes only a signal that was recorded by then. */
export interface Listener {
  op: number;
  /** A signal's name, or the channel of a request or callback. */
  name: string;
  dueAt?: number;
  isHandler?: boolean;
}

export interface Outcome {
  status: 'completed' | 'failed' | 'cancelled';
  /** JSON text: the returned value, or the error as `{type, message, …}`. */
  output: string;
  /** The task or child whose failure is the uncaught error, if it is one. */
  failedOp?: number;
}

/** The run that a flow belongs to. The host passes the same on start and on every restore: snapshots leave it out. */
export interface RunContext {
  id: string;
  name: string;
  version: string;
  parentId: string | null;
  /** JSON text. */
  inputs: string;
  /** As they are at the start or the restore. */
  labels?: Record<string, string> | null;
  /** Default 1. */
  firstOp?: number;
}

export interface Host {
  now(): number;
  /** Like `Math.random`. */
  random(): number;
  uuid(): string;
  limits: Limits;
}

/** One piece of a snapshot. A base replaces all earlier pieces; a delta is added after them. */
export interface SnapshotPiece {
  base: boolean;
  /** Well-formed Unicode without NUL, so that any text column holds it. */
  data: string;
}

export interface PendingOp extends Place {
  op: number;
  kind: 'task' | 'workflow' | 'timer' | 'signal' | 'send' | 'condition' | 'callback';
  /** The task, workflow or signal; empty for the rest. */
  name: string;
  dueAt?: number;
}

/** A suspended run as people read it: plain JSON data, with whatever JSON cannot hold described in text. */
export interface Inspection {
  /** The variables in scope where the flow's main body waits. */
  variables: Record<string, unknown>;
  waitingOn: PendingOp[];
  /** Oldest first. */
  handlers: (Place & { kind: 'signal' | 'request' | 'query'; name: string })[];
  /** The other async calls that are under way, each with the line that it waits on and its own variables. */
  branches: (Place & { name: string; variables: Record<string, unknown> })[];
}

/**
 * One run of a program. The host alternates: `run` until it returns true, then hand over one input (`settle`,
 * `expire`, `cancel` or one to handle), and `run` again. `listeners`, `save` and `inspect` need the flow to be at rest.
 */
export interface Flow {
  /** Works for about `steps` steps. True once the flow is at rest: suspended or ended. */
  run(steps: number): boolean;
  /** Set once the flow has ended. */
  readonly outcome: Outcome | undefined;
  /** Whether `cancel` has been called, now or before a restore. */
  readonly cancelled: boolean;
  /**
   * Resolves the op with the JSON value, or rejects it with the error that the JSON `{type, message, …}` describes.
   * An op that is not pending is left alone, with the answer false: inputs are safe to repeat.
   */
  settle(op: number, ok: boolean, json: string): boolean;
  /** Calls each `Signal.on` handler of that name. The host may then also `settle` one wait, before it calls `run`. */
  handleSignal(name: string, json: string): void;
  /** Calls the handler that listens on the channel. An `answer` with this key follows, if the run lasts long enough. */
  handleRequest(channel: string, json: string, key: string): void;
  /**
   * The op's time has come: a timer resolves to null, a condition to false, and a wait rejects with `TimeoutError`. False if not pending. A wait
   * that nothing awaits has had no chance to take its signal, so if it is awaited later, it comes again as a new `wait`
   * with the same `dueAt`.
   */
  expire(op: number): boolean;
  /** Rejects what is pending with `CancelledError`. Only the first call does anything. */
  cancel(): void;
  /** The commands since the last call. */
  takeCommands(): Command[];
  /** By the signal's name, oldest first. It is not a copy, and holds until the flow's next input. */
  listeners(): ReadonlyMap<string, readonly Listener[]>;
  /** The op as a listener, if it is one. */
  listenerOf(op: number): Listener | undefined;
  /** If the op is a condition: the signals whose handlers could make it true. */
  namesEndingCondition(op: number): string[] | undefined;
  /** Whether an `await` inside a loop waits for the op. */
  isAwaitedInLoop(op: number): boolean;
  /** The names that have gained a listener since the last call. */
  takeNewListenerNames(): string[];
  pending(): PendingOp[];
  /** What changed since the last `save` or the restore. Undefined if the state is over its limit: the flow has then failed. */
  save(): SnapshotPiece | undefined;
  /** Whether it has a query handler. */
  readonly hasQueries: boolean;
  /** For a flow that has ended: a base that `startQuery` can read. Undefined if a limit is in the way. */
  saveForQueries(): SnapshotPiece | undefined;
  /** Roughly how many bytes of memory the flow holds, known without walking it. */
  readonly weight: number;
  inspect(): Inspection;
}

/** One call of a query's handler. */
export interface Query {
  /** Works for about `steps` steps. True once there is an outcome. */
  run(steps: number): boolean;
  readonly outcome: Outcome | undefined;
}
