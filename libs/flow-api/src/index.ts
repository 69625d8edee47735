/**
 * `rhythm-flow/flow`: what a `.flow.ts` file imports. These are types for tsc and editors. The engine supplies the
 * values when it compiles the flow, so outside a flow they only throw.
 */

/** Milliseconds, or text such as `"500ms"`, `"30s"`, `"1h30m"`, `"2 days"` and `"PT15M"`. */
export type Duration = number | string;

export interface RetryPolicy {
  /** Counting the first attempt. Default 3; `Infinity` never gives up. */
  maximumAttempts?: number;
  /** The delay after failed attempt n is this to the power of n, in seconds. Default 10. */
  backoffCoefficient?: number;
  /** Caps the delay. Default `"120s"`. */
  maximumInterval?: Duration;
  /** Replaces the first delay and scales the rest. */
  initialInterval?: Duration;
  /** From 0 to 1: the share of each delay that may be taken off at random. `true` is 0.5. */
  jitter?: number | boolean;
  /** Errors of these types are never tried again. */
  nonRetryableTypes?: readonly string[];
}

/** The global `AbortSignal`. Where neither `lib` nor `types` declares one, this file must still compile. */
type GlobalAbortSignal = typeof globalThis extends { AbortSignal: { prototype: infer Instance } }
  ? Instance
  : { readonly aborted: boolean };

export interface AbortOptions {
  /** Once it is aborted, the operation is cancelled and rejects with the signal's reason. */
  signal?: GlobalAbortSignal;
}

export interface WaitOptions extends AbortOptions {
  /** Counted from the call. Default: none. */
  timeout?: Duration;
}

export interface Callback<Body = unknown> {
  /** Takes one POST, with no token. Whoever knows it can answer, so treat it as a secret. */
  url: string;
  /** The POST's body: parsed JSON, a form's fields or text. Rejects with a `TimeoutError` at the timeout. */
  result: Promise<Body>;
}

interface CallOptions extends AbortOptions {
  /** Default: the run's own. */
  queue?: string;
  /** Higher goes first. */
  priority?: number;
  /** At most `limit` with this key are under way at once. */
  concurrency?: { key: string | number; limit: number };
}

export interface TaskOptions extends CallOptions {
  retry?: boolean | RetryPolicy;
  /** Of one attempt. */
  timeout?: Duration;
  /** Of the wait for a worker and all attempts together. Gives a `TimeoutError`. */
  totalTimeout?: Duration;
  /** How often the task is delivered again after its worker vanished. Default 5; 0 gives at most once. */
  redeliveries?: number;
  /** At most `limit` attempts with this key begin within any span of `per`. */
  rateLimit?: { key: string | number; limit: number; per: Duration };
}

export interface WorkflowOptions extends CallOptions {
  id?: string;
  /** Default: the latest. */
  version?: string;
  /** Of the whole run. */
  timeout?: Duration;
  /** The child's labels: at most 32. */
  labels?: Record<string, string>;
}

/** What a flow catches. `type` is the same as `name`. */
export interface FlowError extends Error {
  type: string;
  details?: unknown;
  code?: unknown;
  status?: unknown;
  /** The members of an `AggregateError` or a Python exception group. */
  errors?: ErrorValue[];
}

/** An error that has travelled as JSON: inside a result, or as a member of a group. */
export interface ErrorValue {
  type: string;
  message: string;
  [property: string]: unknown;
}

type Member<T> = undefined extends T ? AsJson<Exclude<T, undefined>> | undefined : AsJson<T>;

// tsc maps over an array eagerly, which never ends for a recursive type. It puts off `AsJson<Item>[]`.
type Items<T extends readonly unknown[]> = number extends T['length']
  ? AsJson<T[number]>[]
  : { [Key in keyof T]: AsJson<T[Key]> };

// Any object with a name and a message extends `Error`, so this asks for its stack too.
type IfError<T> = T extends Error ? ('stack' extends keyof T ? ErrorValue : unknown) : unknown;

/** A value as it arrives after travelling as JSON. */
export type AsJson<T> = unknown extends T
  ? T
  : T extends string | number | boolean | null
    ? T
    : T extends { toJSON(): infer Json }
      ? Json
      : T extends readonly unknown[]
        ? Items<T>
        : T extends object
          ? { [Key in keyof T]: Member<T[Key]> } & IfError<T>
          : T extends void
            ? null
            : T;

type FirstOf<Parameters extends unknown[]> = Parameters extends []
  ? []
  : Parameters extends [infer Args, ...unknown[]]
    ? undefined extends Args
      ? [args?: Args]
      : [args: Args]
    : [args?: Parameters[0]];

/** The functions of a worker's module as a flow calls them: without their context, and always async. */
export type TaskProxy<Tasks> = {
  readonly [
    Name in keyof Tasks as Tasks[Name] extends (...args: never[]) => unknown ? Name : never
  ]: Tasks[Name] extends (...args: infer Parameters) => infer Result
    ? (...args: FirstOf<Parameters>) => Promise<AsJson<Awaited<Result>>>
    : never;
};

function outsideFlow(): never {
  throw new Error('rhythm-flow/flow works only inside a flow. Deploy the file, or run it with testFlow.');
}

/** Typed calls of a worker's tasks: `const { reserve } = proxyTasks<typeof tasks>({ retry: true })`. */
export const proxyTasks: <Tasks = Record<string, (args?: unknown) => unknown>>(
  options?: TaskOptions,
) => TaskProxy<Tasks> = outsideFlow;

export const Task: {
  /** Starts a task, awaited or not. Rejects with the worker's `type` and `message`. */
  run<Result = unknown>(name: string, args?: unknown, options?: TaskOptions): Promise<Result>;
} = { run: outsideFlow };

export const Workflow: {
  /** Starts a child workflow, awaited or not. */
  run<Result = unknown>(name: string, inputs?: unknown, options?: WorkflowOptions): Promise<Result>;
  /**
   * Handles each request of this name. The handler's result or error goes to the caller, and an error does not fail the
   * run. It replaces an earlier handler of the name. Returns a function that removes it.
   */
  onRequest<Payload = unknown>(name: string, handler: (payload: Payload) => unknown): () => void;
  /**
   * Answers queries of this name from the saved state, also after the run has ended. Whatever the handler changes is
   * thrown away. It replaces an earlier handler of the name. Returns a function that removes it.
   */
  onQuery<Args = unknown>(name: string, handler: (args: Args) => unknown): () => void;
  /** Waits until the condition holds. Gives true, or false at the timeout. */
  until(condition: () => unknown, options?: WaitOptions): Promise<boolean>;
  /** Appends the value to the run's stream. */
  emit(value: unknown): void;
  /** Sets these labels of the run, and keeps its others. Null removes one. */
  label(labels: Record<string, string | null | undefined>): void;
  readonly id: string;
  readonly name: string;
  readonly version: string;
  readonly parentId: string | null;
} = {
  run: outsideFlow,
  onRequest: outsideFlow,
  onQuery: outsideFlow,
  until: outsideFlow,
  emit: outsideFlow,
  label: outsideFlow,
  get id() {
    return outsideFlow();
  },
  get name() {
    return outsideFlow();
  },
  get version() {
    return outsideFlow();
  },
  get parentId() {
    return outsideFlow();
  },
};

export const Signal: {
  /** The payload of the next signal of this name, or a `TimeoutError`. */
  when<Payload = unknown>(name: string, options?: WaitOptions): Promise<Payload>;
  /**
   * Calls the handler with each signal of this name, in order. An error that it lets out fails the run. Returns a
   * function that removes it.
   */
  on<Payload = unknown>(name: string, handler: (payload: Payload) => unknown): () => void;
  /** Makes a URL for a webhook or a form to answer the run at. */
  callback<Body = unknown>(options?: WaitOptions): Promise<Callback<Body>>;
  /** Signals another run. */
  send(workflowId: string, name: string, payload?: unknown): Promise<null>;
} = { when: outsideFlow, on: outsideFlow, callback: outsideFlow, send: outsideFlow };

export const Timer: {
  /** A durable wait, counted from the call. */
  sleep(duration: Duration, options?: AbortOptions): Promise<null>;
  /** A durable wait for a `Date`, epoch milliseconds or ISO 8601 text. */
  until(time: Date | number | string, options?: AbortOptions): Promise<null>;
} = { sleep: outsideFlow, until: outsideFlow };
