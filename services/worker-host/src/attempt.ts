import { checkPayload } from '../../../libs/flowlang/src/json';
import { retryDelay, shouldRetry } from '../../../libs/flowlang/src/options';
import type { RetryPolicy, TaskOptions } from '../../../libs/flowlang/src/types';
import type { Failure, TaskResult } from '../../../libs/protocol/src';
import type { Delivery, Lease, Report } from '../../../libs/store/src';

const NO_OPTIONS: TaskOptions = {};

export const keyOf = ({ id, token }: Delivery): string => `${token} ${id}`;

/** One delivery of a task, from its lease until its result is recorded. */
export class Attempt implements Delivery {
  readonly id: string;
  readonly token: number;
  readonly runId: string;
  readonly op: number;
  readonly name: string;
  readonly options: TaskOptions;
  /**
   * - `waiting`: leased, but the worker has no slot free for it yet.
   * - `running`: the worker has it.
   * - `aborted`: the worker has it, but its result will change nothing.
   * - `reporting`: the worker is done, and the result is on its way to the database.
   */
  state: 'waiting' | 'running' | 'aborted' | 'reporting' = 'waiting';
  /** These two are by `performance.now()`. */
  readonly beganAt: number;
  renewedAt: number;
  timer?: NodeJS.Timeout;
  private readonly failures: number;

  constructor(
    lease: Lease,
    private readonly workersPolicy: RetryPolicy | undefined,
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

  /** What to record for the worker's result. */
  judge({ output, failure }: TaskResult, maxBytes: number): Report {
    if (failure) {
      const { type, json } = readFailure(failure, maxBytes);
      return failure.nonRetryable ? this.report('failed', json) : this.fail(type, json);
    }
    const problem = checkPayload(output || 'null', maxBytes);
    return problem ? this.report('failed', JSON.stringify(problem)) : this.report('completed', output || 'null');
  }

  timedOut(): Report {
    const message = `The task ${JSON.stringify(this.name)} did not finish within its timeout of ${this.options.timeoutMs} ms.`;
    return this.fail('TimeoutError', JSON.stringify({ type: 'TimeoutError', message }));
  }

  lost(): Report {
    return this.report('lost', JSON.stringify({ type: 'WorkerLost', message: 'The worker stopped during the task.' }));
  }

  private fail(type: string, json: string): Report {
    const policy = this.options.retry ?? this.workersPolicy;
    const failures = this.failures + 1;
    if (!policy || !shouldRetry(policy, failures, type)) return this.report('failed', json);
    return { ...this.report('retry', json), delayMs: retryDelay(policy, failures, Math.random) };
  }

  private report(outcome: Report['outcome'], output: string): Report {
    return { id: this.id, token: this.token, outcome, output };
  }
}

/** Whatever the worker sent, the flow gets an error with a type and a message. */
function readFailure({ error }: Failure, maxBytes: number): { type: string; json: string } {
  const written = (data: { type: string; message: string; details?: string }) => ({
    type: data.type,
    json: JSON.stringify(data),
  });
  const problem = checkPayload(error, maxBytes);
  if (problem?.type === 'PayloadTooLarge') return written(problem);
  let parsed: { type?: unknown; message?: unknown } | null = null;
  try {
    parsed = JSON.parse(error);
  } catch {
    // Plain text becomes the message.
  }
  const { type, message } = parsed ?? {};
  if (typeof type !== 'string' || typeof message !== 'string') {
    const text = typeof message === 'string' ? message : error;
    return written({ type: typeof type === 'string' ? type : 'Error', message: text.slice(0, maxBytes / 8) });
  }
  return problem ? written({ type, message, details: problem.message }) : { type, json: error };
}
