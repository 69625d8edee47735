import { checkPayload } from '../../flowlang/src/json';
import { parseDuration, retryDelay, shouldRetry } from '../../flowlang/src/options';
import type { Command, RetryPolicy } from '../../flowlang/src/types';
import type { ErrorData } from '../../sdk-typescript/src/errors';
import { describeError, encodePayload } from '../../sdk-typescript/src/payload';
import type { TestHandler, TestTaskContext, TestTimelineEntry } from './types';
import type { World } from './world';

const DEFAULT_REDELIVERIES = 5;

export interface Registration {
  handler: TestHandler;
  retry?: RetryPolicy;
}

/** One call of `Task.run`, through all its attempts. */
export class TaskRun {
  private readonly id: string;
  private attempts = 0;
  private losses = 0;
  private release = () => {};
  /** Ends what the task does now: wait for its turn, run an attempt, or back off. */
  private interrupt = (_reason: string) => {};

  constructor(
    private readonly world: World,
    private readonly runId: string,
    private readonly command: Command & { kind: 'task' },
    private readonly priority: number,
    private readonly settle: (ok: boolean, json: string) => void,
  ) {
    this.id = `${runId}#${command.op}`;
    const registration = world.tasks.get(command.name);
    // As with a real engine, a task that no worker has stays queued.
    if (!registration) this.record('unhandled', JSON.parse(command.inputs));
    else this.release = world.taskSlots.claim(command.options.concurrency, priority, () => this.queue(registration));
  }

  cancel(): void {
    this.interrupt('The task was cancelled.');
    this.release();
    this.record('cancelled');
  }

  private record(event: TestTimelineEntry['event'], data?: unknown): void {
    const { name, line } = this.command;
    this.world.record(this.runId, { kind: 'task', event, name, id: this.id, line, attempt: this.attempts, data });
  }

  private queue(registration: Registration): void {
    const before = this.attempts;
    const leave = this.world.rates.claim(this.command.options.rateLimit, this.priority, () =>
      this.attempt(registration),
    );
    if (this.attempts === before) this.interrupt = leave;
  }

  private attempt(registration: Registration): void {
    const { clock } = this.world;
    const { name, inputs, options } = this.command;
    const controller = new AbortController();
    const sleeps = new Set<() => void>();
    let isOver = false;
    const close = (reason?: string) => {
      isOver = true;
      deadline?.cancel();
      clock.setBusy(controller, false);
      if (reason) controller.abort(new DOMException(reason, 'AbortError'));
      for (const stop of sleeps) stop();
    };
    const timeOut = () => {
      const message = `The task "${name}" did not finish within its timeout of ${options.timeoutMs} ms.`;
      close(message);
      this.failed(registration, { type: 'TimeoutError', message }, false);
    };
    const deadline = options.timeoutMs === undefined ? undefined : clock.after(options.timeoutMs, timeOut);
    const sleep: TestTaskContext['sleep'] = (duration) =>
      new Promise((resolve, reject) => {
        controller.signal.throwIfAborted();
        const alarm = clock.after(parseDuration(duration, 'duration'), () => {
          sleeps.delete(stop);
          if (!isOver) clock.setBusy(controller, true);
          resolve();
        });
        const stop = () => {
          alarm.cancel();
          if (controller.signal.aborted) reject(controller.signal.reason);
        };
        sleeps.add(stop);
        clock.setBusy(controller, false);
      });
    const report = (finish: () => void) =>
      clock.after(0, () => {
        if (isOver) return;
        close();
        finish();
      });

    this.attempts++;
    this.interrupt = close;
    this.record('started', JSON.parse(inputs));
    const context = {
      id: this.id,
      name,
      attempt: this.attempts,
      workflowId: this.runId,
      signal: controller.signal,
      sleep,
    };
    clock.setBusy(controller, true);
    void (async () => registration.handler(JSON.parse(inputs), context))().then(
      (result) => {
        // At once, as the handler may go on to change what it returned.
        const encoded = this.encode(result);
        report(() =>
          typeof encoded === 'string' ? this.finish(true, encoded) : this.failed(registration, encoded, true),
        );
      },
      (thrown: { nonRetryable?: unknown } | undefined) =>
        report(() => this.failed(registration, describeError(thrown), thrown?.nonRetryable === true)),
    );
  }

  private encode(result: unknown): string | ErrorData {
    try {
      const json = encodePayload(result, 'result') || 'null';
      return checkPayload(json, this.world.host.limits.payloadBytes) ?? json;
    } catch (error) {
      return { type: 'InvalidPayload', message: (error as Error).message };
    }
  }

  private failed(registration: Registration, error: ErrorData, isFinal: boolean): void {
    const { retry = registration.retry, redeliveries = DEFAULT_REDELIVERIES } = this.command.options;
    const isLost = error.type === 'WorkerLost';
    if (isLost) this.losses++;
    const failures = this.attempts - this.losses;
    if (isFinal || !(isLost ? this.losses <= redeliveries : shouldRetry(retry, failures, error.type))) {
      return this.finish(false, JSON.stringify(error));
    }
    this.record('retrying', error);
    const delay = isLost ? 0 : retryDelay(retry!, failures, this.world.host.random);
    this.interrupt = this.world.clock.after(delay, () => this.queue(registration)).cancel;
  }

  private finish(ok: boolean, json: string): void {
    this.release();
    this.record(ok ? 'completed' : 'failed', JSON.parse(json));
    this.settle(ok, json);
  }
}
