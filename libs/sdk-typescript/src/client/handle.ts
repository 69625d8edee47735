import { status } from '@grpc/grpc-js';
import { checkName, expected, parseDuration, readFields } from '#common';
import { type CancelRequest, type Result, uuidV7 } from '#protocol';
import { checked, ExecutionError, RhythmError, type ErrorData } from '../errors';
import { parseWait, type Duration } from '../options';
import { decodePayload, encodePayload } from '../payload';
import type { Connection } from './connection';
import { decodeExecution, encodeName, type Execution, type ExecutionStatus } from './executions';
import {
  fetchExport,
  fetchState,
  readSelection,
  type ExportOptions,
  type RunExport,
  type RunState,
} from './inspection';
import { sendQuery, sendRequest, type RequestOptions } from './requests';
import type { Started } from './starts';
import { readStream, type Chunk, type StreamOptions } from './stream';
import { checkSignal, LongWait, type Bounds } from './waits';
import type { Waiter, Watcher } from './watcher';

/** Either one ends the wait, and leaves the execution alone. */
export interface ResultOptions {
  timeout?: Duration;
  signal?: AbortSignal;
}

export interface SignalOptions {
  /** A run records one signal for each key. Default: a new one, which covers the client's own repeats. */
  idempotencyKey?: string;
  /** Recorded with the signal. Default: the run's own. */
  queue?: string;
}

export interface CancelOptions {
  /** Also the run's unfinished children, and theirs. */
  cascade?: boolean;
  /** Kept in the timeline. */
  reason?: string;
}

export interface ShareOptions {
  /** Default `"1h"`. */
  expiresIn?: Duration;
}

/** A run of a workflow, or a task. */
export interface Handle<Output = unknown> {
  readonly id: string;
  /** Waits for the end, through restarts of the server. Rejects with an `ExecutionError` unless it completed. */
  result(options?: ResultOptions): Promise<Output>;
  status(): Promise<ExecutionStatus>;
  describe(): Promise<Execution>;
  /** The lines that the run waits on, its variables, and what holds it up. No worker is needed. */
  state(): Promise<RunState>;
  /** The run's status, inputs and output, state and timeline, or those of them that are allowed. */
  export(options?: ExportOptions): Promise<RunExport>;
  /** Resolves once the signal is recorded, with its id. */
  signal(name: string, payload?: unknown, options?: SignalOptions): Promise<{ id: string }>;
  /**
   * Has the run's `Workflow.onRequest` handler run, and waits for its result through restarts of the server. Rejects
   * with a `HandlerError` if the handler threw or the run ended first.
   */
  request<Answer = unknown>(name: string, payload?: unknown, options?: RequestOptions): Promise<Answer>;
  /** Calls the run's `Workflow.onQuery` handler on its saved state. Rejects with a `HandlerError` if that threw. */
  query<Answer = unknown>(name: string, args?: unknown): Promise<Answer>;
  /** What the run and its tasks emit, in order and through restarts of the server. It ends with the run. */
  stream<Value = unknown>(options?: StreamOptions): AsyncGenerator<Chunk<Value>, void>;
  /** A token that may read this run's status, result and stream, and nothing else. */
  shareToken(options?: ShareOptions): Promise<string>;
  /** Rejects what the run awaits with `CancelledError`; its `catch` and `finally` blocks may still run tasks. */
  cancel(options?: CancelOptions): Promise<void>;
  /** Ends the run without running any more of it. */
  terminate(options?: CancelOptions): Promise<void>;
  /** Holds the run where it is. Results, signals and timers wait for `resume`. */
  pause(): Promise<void>;
  resume(): Promise<void>;
  /** Takes a run that failed because a task or child failed back to that await. Completed tasks do not run again. */
  retry(): Promise<void>;
}

/** What a start gives. After one with `reuse` it stays with its run, but `signal` and `request` follow the id. */
export interface StartedHandle<Output = unknown> extends Handle<Output> {
  /**
   * False if the start joined an execution that had this id, which may have ended. At most one start gets true. One
   * with an `id` of your own that was repeated after a lost reply gets false, although it may have made the execution.
   */
  readonly created: boolean;
}

function outputOf(id: string, { status, output }: Result): unknown {
  const value = decodePayload(output);
  if (status === 'EXECUTION_STATUS_COMPLETED') return value;
  const ended = status === 'EXECUTION_STATUS_CANCELLED' ? 'cancelled' : 'failed';
  const type = ended === 'cancelled' ? 'CancelledError' : 'Error';
  throw new ExecutionError(id, ended, { type, message: `${id} ended as ${ended}.`, ...(value as Partial<ErrorData>) });
}

function readBounds(id: string, options: ResultOptions): Bounds {
  const { timeout = Infinity, signal } = readFields(options, 'options', ['timeout', 'signal']);
  const ms = parseWait(timeout, 'timeout');
  const error = () => new RhythmError(status.DEADLINE_EXCEEDED, `${id} has not finished within ${ms} ms.`);
  return { signal: checkSignal(signal), timeout: { ms, error } };
}

function encodeCancel(id: string, options: CancelOptions): CancelRequest {
  const { cascade = false, reason = '' } = readFields(options, 'options', ['cascade', 'reason']);
  if (typeof cascade !== 'boolean') throw expected('cascade', 'true or false', cascade);
  if (typeof reason !== 'string') throw expected('reason', 'a string', reason);
  return { id, cascade, reason };
}

export class RemoteHandle<Output> implements Handle<Output> {
  // Private at run time too, so that a handle prints and serialises as its id.
  readonly #connection: Connection;
  readonly #watcher: Watcher;
  /** After a start with `reuse`, the id that stays with the run when a later one takes `id`. Messages go to `id`. */
  readonly #runId: string;

  constructor(
    readonly id: string,
    connection: Connection,
    watcher: Watcher,
    permanentId = '',
  ) {
    this.#connection = connection;
    this.#watcher = watcher;
    this.#runId = permanentId || id;
  }

  result(options?: ResultOptions): Promise<Output> {
    const ended = options
      ? this.#waitWithin(options)
      : new Promise<Result>((resolve, reject) => this.#watcher.add(this.#runId, { resolve, reject }));
    return ended.then((result) => outputOf(this.id, result)) as Promise<Output>;
  }

  async #waitWithin(options: ResultOptions): Promise<Result> {
    const bounds = checked(() => readBounds(this.id, options));
    const wait = new LongWait(this.#connection, bounds);
    let waiter!: Waiter;
    const ended = new Promise<Result>((resolve, reject) => (waiter = { resolve, reject }));
    wait.signal.addEventListener('abort', () => waiter.reject(wait.signal.reason));
    this.#watcher.add(this.#runId, waiter);
    try {
      return await ended;
    } finally {
      wait.release();
      this.#watcher.remove(this.#runId, waiter);
    }
  }

  async status(): Promise<ExecutionStatus> {
    return (await this.describe()).status;
  }

  async describe(): Promise<Execution> {
    const { execution } = await this.#connection.call(this.#connection.stub.getExecution, { id: this.#runId });
    return decodeExecution(execution!);
  }

  state(): Promise<RunState> {
    return fetchState(this.#connection, this.#runId, false);
  }

  async export(options: ExportOptions = {}): Promise<RunExport> {
    const selection = checked(() => readSelection(options));
    return fetchExport(this.#connection, this.#runId, await this.describe(), selection);
  }

  async signal(name: string, payload?: unknown, options: SignalOptions = {}): Promise<{ id: string }> {
    const request = checked(() => {
      const { idempotencyKey, queue } = readFields(options, 'options', ['idempotencyKey', 'queue']);
      return {
        workflowId: this.id,
        signalName: checkName(name, "The signal's name"),
        payload: encodePayload(payload, 'payload'),
        idempotencyKey: encodeName(idempotencyKey, 'idempotencyKey') || uuidV7(),
        queue: encodeName(queue, 'queue'),
      };
    });
    return this.#connection.call(this.#connection.stub.sendSignal, request);
  }

  request<Answer>(name: string, payload?: unknown, options: RequestOptions = {}): Promise<Answer> {
    return sendRequest(this.#connection, this.id, name, payload, options) as Promise<Answer>;
  }

  query<Answer>(name: string, args?: unknown): Promise<Answer> {
    return sendQuery(this.#connection, this.id, this.#runId, name, args) as Promise<Answer>;
  }

  stream<Value>(options: StreamOptions = {}): AsyncGenerator<Chunk<Value>, void> {
    return readStream(this.#connection, this.#runId, options) as AsyncGenerator<Chunk<Value>, void>;
  }

  async shareToken(options: ShareOptions = {}): Promise<string> {
    const request = checked(() => {
      const { expiresIn } = readFields(options, 'options', ['expiresIn']);
      return {
        workflowId: this.#runId,
        expiresIn: expiresIn === undefined ? '' : `${parseDuration(expiresIn, 'expiresIn')}ms`,
      };
    });
    return (await this.#connection.call(this.#connection.stub.createShareToken, request)).token;
  }

  async cancel(options: CancelOptions = {}): Promise<void> {
    const request = checked(() => encodeCancel(this.#runId, options));
    await this.#connection.call(this.#connection.stub.cancel, request);
  }

  async terminate(options: CancelOptions = {}): Promise<void> {
    const request = checked(() => encodeCancel(this.#runId, options));
    await this.#connection.call(this.#connection.stub.terminate, request);
  }

  async pause(): Promise<void> {
    await this.#connection.call(this.#connection.stub.pause, { id: this.#runId, idempotencyKey: uuidV7() });
  }

  async resume(): Promise<void> {
    await this.#connection.call(this.#connection.stub.resume, { id: this.#runId, idempotencyKey: uuidV7() });
  }

  async retry(): Promise<void> {
    await this.#connection.call(this.#connection.stub.retry, { id: this.#runId, idempotencyKey: uuidV7() });
  }
}

export class RemoteStartedHandle<Output> extends RemoteHandle<Output> implements StartedHandle<Output> {
  readonly #created: boolean;

  constructor(id: string, { created, permanentId }: Started, connection: Connection, watcher: Watcher) {
    super(id, connection, watcher, permanentId);
    this.#created = created;
  }

  get created(): boolean {
    return this.#created;
  }
}
