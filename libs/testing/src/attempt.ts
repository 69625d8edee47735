import { MAX_CHUNK_BYTES, parseDuration, type RetryPolicy, type TaskOptions } from '#common';
import type { Host } from '#flowlang';
import type { TaskResult } from '#protocol';
import { Delivery } from '#sdk/internal';
import { ABORT_REASONS, judgeResult, judgeTimeout, type TaskAttempt } from '#step/attempts';
import type { Lease, ProgressReport, Report } from '#store';
import type { Clock } from './clock';
import type { TestHandler, TestTaskContext } from './types';

export interface Registration {
  handler: TestHandler;
  retry?: RetryPolicy;
}

/** Where an attempt's news goes. */
export interface Reporter {
  progress(report: ProgressReport): void;
  outcome(report: Report): void;
}

/** A handler plays a worker that vanishes by throwing an error of this name. */
function playsLostWorker({ failure }: TaskResult): boolean {
  return failure !== undefined && !failure.nonRetryable && JSON.parse(failure.error).type === 'WorkerLost';
}

/** One call of a task's handler, on the virtual clock. It reports once, from an alarm, unless it is aborted first. */
export class Attempt {
  private readonly delivery: Delivery;
  private readonly facts: TaskAttempt;
  /** Each ends a `sleep` that is under way. */
  private readonly sleeps = new Set<() => void>();
  private cancelTimeout?: () => void;
  private isOver = false;

  constructor(
    lease: Lease,
    private readonly registration: Registration,
    private readonly clock: Clock,
    private readonly host: Host,
    private readonly reporter: Reporter,
  ) {
    const { id, token, name, inputs, attempts, failures, runId } = lease;
    const options = JSON.parse(lease.options ?? '{}') as TaskOptions;
    const checkpoint = lease.checkpoint ?? '';
    const task = { id, token, name, inputs, attempt: attempts, workflowId: runId, traceparent: '', checkpoint };
    this.delivery = new Delivery(task, undefined, {
      maxChunkBytes: () => Math.min(MAX_CHUNK_BYTES, host.limits.payloadBytes),
      progressed: () => this.saveProgress(),
    });
    this.facts = { id, token, name, options, failures, workerRetry: registration.retry };
  }

  async run(): Promise<void> {
    const { clock, delivery } = this;
    const { timeoutMs } = this.facts.options;
    const { payloadBytes } = this.host.limits;
    if (timeoutMs !== undefined) this.cancelTimeout = clock.after(timeoutMs, () => this.timeOut());
    const context: TestTaskContext = { ...delivery.context, signal: delivery.signal, sleep: this.sleep };
    clock.setBusy(this, true);
    // Encoded at once, as the handler may go on to change what it returned.
    const result = await (async () => this.registration.handler(JSON.parse(delivery.task.inputs), context))().then(
      (value) => delivery.succeeded(value, payloadBytes),
      (thrown: unknown) => delivery.failed(thrown, payloadBytes),
    );
    if (!this.isOver) clock.after(0, () => this.finish(result));
  }

  abort(reason: string): void {
    this.delivery.abort(reason);
    this.close();
  }

  private readonly sleep: TestTaskContext['sleep'] = (duration) =>
    new Promise((resolve, reject) => {
      const { clock, delivery } = this;
      delivery.signal.throwIfAborted();
      const cancelAlarm = clock.after(parseDuration(duration, 'duration'), () => {
        this.sleeps.delete(interrupt);
        if (!this.isOver) clock.setBusy(this, true);
        resolve();
      });
      const interrupt = () => {
        cancelAlarm();
        if (delivery.aborted) reject(delivery.signal.reason);
      };
      this.sleeps.add(interrupt);
      clock.setBusy(this, false);
    });

  /** At once, so that it takes no virtual time and keeps its order. */
  private saveProgress(): void {
    const queue = this.delivery.progress!;
    for (let progress; (progress = queue.takeNext()); queue.acknowledge(progress.number)) {
      this.reporter.progress({ ...progress, checkpoint: progress.checkpoint || undefined });
    }
  }

  private finish(result: TaskResult): void {
    if (this.isOver) return;
    this.close();
    const { facts, host } = this;
    if (!playsLostWorker(result))
      this.reporter.outcome(judgeResult(facts, result, host.limits.payloadBytes, host.random));
    else this.reporter.outcome({ id: facts.id, token: facts.token, outcome: 'lost', output: result.failure!.error });
  }

  private timeOut(): void {
    this.abort(ABORT_REASONS.timeout);
    this.reporter.outcome(judgeTimeout(this.facts, this.host.random));
  }

  private close(): void {
    this.isOver = true;
    this.cancelTimeout?.();
    this.clock.setBusy(this, false);
    for (const interrupt of this.sleeps) interrupt();
  }
}
