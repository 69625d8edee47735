import { status } from '@grpc/grpc-js';

/** A request that was refused, or that never reached the server. */
export class RhythmError extends Error {
  override name = 'RhythmError';
  /** The name of the gRPC status, such as `NOT_FOUND`. */
  readonly type: string;

  constructor(
    /** The gRPC status code. */
    readonly code: number,
    message: string,
    options?: { cause?: unknown },
  ) {
    super(message, options);
    this.type = status[code] ?? 'UNKNOWN';
  }
}

/** The wait for a request's answer ended early. Its handler may have run, or may yet. */
export class UnansweredError extends RhythmError {
  override name = 'UnansweredError';

  constructor(
    reason: RhythmError,
    /** Send the request again with this key to get its answer. */
    readonly idempotencyKey: string,
  ) {
    const advice = `The request may still run; repeat it with the idempotency key "${idempotencyKey}" for its answer.`;
    super(reason.code, `${reason.message} ${advice}`, reason.cause === undefined ? undefined : { cause: reason.cause });
  }
}

interface ErrorFields {
  type: string;
  message: string;
  details?: unknown;
  cause?: unknown;
}

/** An error as flows, tasks and clients pass it to each other. */
export interface ErrorData extends ErrorFields {
  /** Its other properties, such as `status`, `code` and the `errors` of a group. */
  [property: string]: unknown;
}

type ThrownData = (ErrorFields | ErrorData) & { stack?: string };

/** An error that a flow or task threw, as a client sees it. */
export abstract class ThrownError extends Error {
  readonly type: string;
  readonly details?: unknown;
  /** The lines of the flow that the error came through, where known. */
  readonly flowStack?: string;
  /** The `code` of the error, if it had one. */
  readonly code?: unknown;
  /** The members of an `AggregateError` or a Python exception group. */
  readonly errors?: unknown[];
  /** All the other properties of the error. Its own `status` is here, as an `ExecutionError`'s is that of the execution. */
  readonly properties: Record<string, unknown>;

  constructor(error: ThrownData) {
    const { type, message, details, cause, stack, ...properties } = error as ErrorData & { stack?: string };
    super(message, cause === undefined ? undefined : { cause });
    this.type = type;
    if (details !== undefined) this.details = details;
    if (stack !== undefined) this.flowStack = stack;
    if (properties.code !== undefined) this.code = properties.code;
    if (Array.isArray(properties.errors)) this.errors = properties.errors;
    this.properties = properties;
  }

  toJSON(): ErrorData & { stack?: string } {
    const { type, message, properties, details, cause, flowStack } = this;
    return { type, message, ...properties, details, cause, stack: flowStack };
  }
}

/** What `result()` rejects with when the workflow or task failed or was cancelled. */
export class ExecutionError extends ThrownError {
  override name = 'ExecutionError';

  constructor(
    readonly id: string,
    readonly status: 'failed' | 'cancelled',
    error: ThrownData,
  ) {
    super(error);
  }
}

/** What a request's or query's handler threw. The type is `RunEnded` if the run ended without answering a request. */
export class HandlerError extends ThrownError {
  override name = 'HandlerError';

  constructor(
    /** Of the run. */
    readonly id: string,
    /** The name of the request or query. */
    readonly handler: string,
    error: ThrownData,
  ) {
    super(error);
  }
}

/** Thrown by a task, it reaches the flow at once, whatever the retry policy says. */
export class NonRetryableError extends Error {
  /** Workers look for this mark rather than the class, so any error can carry it. */
  readonly nonRetryable = true;
  readonly type: string;
  readonly details?: unknown;

  constructor(message: string, options: { type?: string; details?: unknown; cause?: unknown } = {}) {
    super(message, options);
    this.name = new.target.name;
    this.type = options.type ?? this.name;
    if (options.details !== undefined) this.details = options.details;
  }
}

export function invalid(message: string, cause?: unknown): RhythmError {
  return new RhythmError(status.INVALID_ARGUMENT, message, cause === undefined ? undefined : { cause });
}

/** A fault in the caller's arguments becomes the error that the server would give. Any other stays as it is. */
export function asInvalid(error: unknown): unknown {
  const { name, message } = error as Error;
  return name === 'OptionError' || name === 'EncodingError' ? invalid(message) : error;
}

/** Runs checks of the caller's arguments. */
export function checked<Value>(check: () => Value): Value {
  try {
    return check();
  } catch (error) {
    throw asInvalid(error);
  }
}
