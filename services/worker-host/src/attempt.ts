import type { RetryPolicy, TaskOptions } from '#common';
import type { TaskResult } from '#protocol';
import { judgeResult, judgeTimeout, type TaskAttempt } from '#step/attempts';
import type { Delivery, Lease, Report } from '#store';

const NO_OPTIONS: TaskOptions = {};
/** The workers of 0.1.0 do not mark a result as aborted. This is how their aborted handlers usually fail. */
const ABORT_ERROR = /^\{"type": ?"(Abort|Cancelled)Error"/;

export const keyOf = ({ id, token }: Delivery): string => `${token} ${id}`;

/** One delivery of a task, from its lease until its result is recorded. */
export class Attempt implements TaskAttempt {
  readonly id: string;
  readonly token: number;
  readonly runId: string;
  readonly op: number;
  readonly name: string;
  readonly options: TaskOptions;
  /**
   * - `waiting`: leased, but the worker has no slot free for it yet.
   * - `running`: the worker has it.
   * - `failing`: the worker has it, and its timeout or other failure is on its way to the database.
   * - `aborted`: the worker has it, but its result will change nothing.
   * - `reporting`: the worker is done, and the result is on its way to the database.
   */
  state: 'waiting' | 'running' | 'failing' | 'aborted' | 'reporting' = 'waiting';
  /** These two are by `performance.now()`. */
  readonly beganAt: number;
  renewedAt: number;
  timer?: NodeJS.Timeout;
  readonly failures: number;
  /** Set while a progress report of it is being saved. */
  saving?: Promise<void>;

  constructor(
    lease: Lease,
    readonly workerRetry: RetryPolicy | undefined,
    now: number,
  ) {
    this.id = lease.id;
    this.token = lease.token;
    this.runId = lease.runId;
    this.op = lease.op;
    this.name = lease.name;
    this.failures = lease.failures;
    this.options = lease.options ? (JSON.parse(lease.options) as TaskOptions) : NO_OPTIONS;
    this.beganAt = now - lease.ageMs;
    this.renewedAt = now;
  }

  /** By `performance.now()`. Infinity without a timeout. */
  get deadline(): number {
    return this.beganAt + (this.options.timeoutMs ?? Infinity);
  }

  /** What to record for the worker's result. Only an adopted attempt can have been aborted without our knowing. */
  judge(result: TaskResult, maxBytes: number): Report {
    const isOverdue = performance.now() >= this.deadline;
    if (isOverdue && (result.aborted || ABORT_ERROR.test(result.failure?.error ?? ''))) return this.timedOut();
    return result.aborted ? this.released() : judgeResult(this, result, maxBytes, Math.random);
  }

  timedOut(): Report {
    return judgeTimeout(this, Math.random);
  }

  refused(problem: { type: string; message: string }): Report {
    return { id: this.id, token: this.token, outcome: 'failed', output: JSON.stringify(problem) };
  }

  released(): Report {
    const output = JSON.stringify({ type: 'WorkerLost', message: 'The worker stopped during the task.' });
    return { id: this.id, token: this.token, outcome: 'released', output };
  }
}
