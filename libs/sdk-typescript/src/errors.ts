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

/** An error as flows, tasks and clients pass it to each other. */
export interface ErrorData {
  type: string;
  message: string;
  details?: unknown;
  cause?: unknown;
}

/** What `result()` rejects with when the workflow or task failed or was cancelled. */
export class ExecutionError extends Error {
  override name = 'ExecutionError';
  readonly type: string;
  readonly details?: unknown;
  /** The lines of the flow that the error came through, where known. */
  readonly flowStack?: string;

  constructor(
    readonly id: string,
    readonly status: 'failed' | 'cancelled',
    error: ErrorData & { stack?: string },
  ) {
    super(error.message, error.cause === undefined ? undefined : { cause: error.cause });
    this.type = error.type;
    if (error.details !== undefined) this.details = error.details;
    if (error.stack !== undefined) this.flowStack = error.stack;
  }

  toJSON(): ErrorData & { stack?: string } {
    return { type: this.type, message: this.message, details: this.details, cause: this.cause, stack: this.flowStack };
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

/** Runs checks of the caller's arguments, so that they fail with the error that the server would give. */
export function checked<Value>(check: () => Value): Value {
  try {
    return check();
  } catch (error) {
    const { name, message } = error as Error;
    throw name === 'OptionError' || name === 'EncodingError' ? invalid(message) : error;
  }
}
