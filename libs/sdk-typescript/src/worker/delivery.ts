import { checkChunk } from '#common';
import type { Task, TaskResult } from '#protocol';
import { describeError, isNonRetryable } from '../error-data';
import { NonRetryableError } from '../errors';
import { encodePayload } from '../payload';
import { guardListeners } from './abort-signal';
import { ProgressQueue } from './progress';

/** What an aborted handler gets to clean up, before the log names it. */
const LINGER_MS = 1000;

export interface TaskContext {
  /** The same in every attempt, so it serves as an idempotency key towards other systems. */
  readonly id: string;
  readonly name: string;
  /** From 1. */
  readonly attempt: number;
  /** Undefined for a task that was started on its own. */
  readonly workflowId: string | undefined;
  /** Aborts once the result would change nothing: the task was cancelled, timed out or went to another worker. */
  readonly signal: AbortSignal;
  /** The last checkpoint that an earlier attempt saved. Undefined if there is none. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the handler knows what it has saved
  readonly lastCheckpoint: any;
  /** Appends a chunk to the run's stream, before the task's result. Does nothing once the attempt is aborted or over. */
  emit(chunk: unknown): void;
  /** Saves a value for the next attempt. Resolves once it is durable, with every chunk before it. */
  checkpoint(value: unknown): Promise<void>;
}

/** Where the chunks and checkpoints of deliveries go. */
export interface ProgressOutlet {
  /** 0 if it takes none. */
  maxChunkBytes(): number;
  /** The delivery's `progress` has grown. */
  progressed(delivery: Delivery): void;
}

export const hostTooOld = (): Error =>
  new Error('The worker-host is too old for `emit` and `checkpoint`: upgrade the Rhythm server.');

/** One delivery of a task, from its arrival until its result is acknowledged. */
export class Delivery {
  readonly context: TaskContext;
  /** Set once the handler has finished. */
  result?: TaskResult;
  aborted = false;
  /** Set once the handler has emitted a chunk or made a checkpoint. */
  progress?: ProgressQueue;
  private hasEnded = false;
  private controller?: AbortController;

  constructor(
    readonly task: Task,
    private readonly log: (message: string) => void = console.error,
    private readonly outlet?: ProgressOutlet,
  ) {
    this.context = new Context(this);
  }

  /** Most handlers never ask, and a controller costs more than the rest of a task's bookkeeping. */
  get signal(): AbortSignal {
    return this.control().signal;
  }

  abort(reason: string): void {
    this.aborted = true;
    this.control().abort(new DOMException(reason, 'AbortError'));
    this.progress?.drop(this.signal.reason);
  }

  emit(chunk: unknown): void {
    if (this.aborted || this.hasEnded) return;
    const json = this.encode(chunk, 'chunk');
    (this.progress ??= new ProgressQueue(this.task)).addChunk(json);
    this.outlet?.progressed(this);
  }

  async checkpoint(value: unknown): Promise<void> {
    if (this.aborted) throw this.signal.reason;
    if (this.hasEnded) throw new Error(`${this.subject} has ended, and can save no checkpoint.`);
    const json = this.encode(value, 'checkpoint');
    (this.progress ??= new ProgressQueue(this.task)).addCheckpoint(json);
    this.outlet?.progressed(this);
    await this.progress.saved();
  }

  /** Aborts it for the host, which counts the slot as taken until the handler ends. */
  revoke(reason: string): void {
    if (this.aborted) return;
    this.abort(reason);
    const complain = () => {
      if (this.hasEnded) return;
      this.log(`${this.subject} was aborted, but its handler has not ended, and holds a slot until it does. ${reason}`);
    };
    setTimeout(complain, LINGER_MS).unref();
  }

  succeeded(value: unknown, maxBytes: number): TaskResult {
    this.hasEnded = true;
    let output: string;
    try {
      output = encodePayload(value, 'result');
    } catch (error) {
      return this.refused('InvalidPayload', (error as Error).message);
    }
    const { id, token } = this.task;
    return (
      this.tooLarge('result', output, maxBytes) ?? { id, token, output, failure: undefined, aborted: this.aborted }
    );
  }

  failed(thrown: unknown, maxBytes: number): TaskResult {
    this.hasEnded = true;
    let refusal: TaskResult | undefined;
    // The error's properties and members give way before its type and message do.
    for (const room of [Infinity, maxBytes / 16, 0]) {
      let error: string;
      try {
        error = JSON.stringify(describeError(thrown, room));
      } catch {
        // Its details are longer than the platform can write.
        const { type, message } = describeError(thrown, 0);
        error = JSON.stringify({ type, message: message.slice(0, maxBytes), details: '[too large]' });
      }
      refusal = this.tooLarge('error', error, maxBytes);
      if (!refusal) return this.failure(error, isNonRetryable(thrown));
    }
    return refusal!;
  }

  private get subject(): string {
    return `Attempt ${this.task.attempt} of the task ${JSON.stringify(this.task.name)} (${this.task.id})`;
  }

  /** Another attempt would be refused alike. */
  private encode(value: unknown, what: 'chunk' | 'checkpoint'): string {
    const maxBytes = this.outlet?.maxChunkBytes();
    if (!maxBytes) throw hostTooOld();
    let json: string;
    try {
      json = encodePayload(value, what) || 'null';
    } catch (error) {
      throw new NonRetryableError((error as Error).message, { type: 'InvalidPayload' });
    }
    const problem = checkChunk(json, `The ${what}`, maxBytes);
    if (problem) throw new NonRetryableError(problem.message, { type: problem.type });
    return json;
  }

  private control(): AbortController {
    if (this.controller) return this.controller;
    this.controller = new AbortController();
    guardListeners(this.controller.signal, (error) => {
      // Not the message, which may quote a payload.
      this.log(`${this.subject} has an abort listener that threw ${describeError(error, 0).type}.`);
    });
    return this.controller;
  }

  private tooLarge(what: string, json: string, maxBytes: number): TaskResult | undefined {
    // A UTF-16 unit takes at most three bytes, so small payloads need no measuring.
    const bytes = json.length * 3 > maxBytes ? Buffer.byteLength(json) : 0;
    if (bytes <= maxBytes) return undefined;
    const message = `The ${what} of the task "${this.task.name}" is ${bytes} bytes, over the payload limit of ${maxBytes} bytes.`;
    return this.refused('PayloadTooLarge', message);
  }

  /** The handler has done its work, and another attempt would only do it twice. */
  private refused(type: string, message: string): TaskResult {
    return this.failure(JSON.stringify({ type, message }), true);
  }

  private failure(error: string, nonRetryable: boolean): TaskResult {
    const { id, token } = this.task;
    return { id, token, output: '', failure: { error, nonRetryable }, aborted: this.aborted };
  }
}

class Context implements TaskContext {
  readonly id: string;
  readonly name: string;
  readonly attempt: number;
  readonly workflowId: string | undefined;
  readonly lastCheckpoint: unknown;
  readonly #delivery: Delivery;

  constructor(delivery: Delivery) {
    const { task } = delivery;
    this.id = task.id;
    this.name = task.name;
    this.attempt = task.attempt;
    this.workflowId = task.workflowId || undefined;
    this.lastCheckpoint = task.checkpoint ? JSON.parse(task.checkpoint) : undefined;
    this.#delivery = delivery;
  }

  readonly emit = (chunk: unknown): void => this.#delivery.emit(chunk);

  readonly checkpoint = (value: unknown): Promise<void> => {
    const saved = this.#delivery.checkpoint(value);
    // A handler need not await it, and an abort must then not end the process.
    saved.catch(() => {});
    return saved;
  };

  get signal(): AbortSignal {
    return this.#delivery.signal;
  }
}
