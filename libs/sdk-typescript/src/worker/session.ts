import {
  type Hello,
  type Progress,
  splitBySize,
  type Task,
  type TaskResult,
  type Welcome,
  WorkerServiceClient,
  type WorkResponse,
} from '#protocol';
import type { Endpoint } from '../endpoint';
import { backoff, explain, isTransient, NO_ANSWER, type Fault } from '../faults';
import { startTimer } from '../options';
import { currentTracing } from '../tracing';
import { Delivery, hostTooOld, type ProgressOutlet, type TaskContext } from './delivery';
import { Link } from './link';

/** A quick reconnection, as in a rolling restart, is not worth a line in the log. */
const QUIET_MS = 1000;

export interface SessionSettings {
  endpoint: Endpoint;
  hello: Omit<Hello, 'previousSessionId' | 'held'>;
  handlers: Map<string, (args: unknown, context: TaskContext) => unknown>;
  connectMs: number;
  log(message: string): void;
}

const keyOf = ({ id, token }: { id: string; token: number }) => `${token} ${id}`;

/** A worker from its start to its stop, over as many streams as it takes. worker.proto states the protocol. */
export class Session implements ProgressOutlet {
  /** Settles at the first welcome, or when there will be none. */
  readonly started: Promise<void>;
  private starting?: { resolve(): void; reject(error: Error): void };
  private stopping?: { done: Promise<void>; resolve(): void };
  private stopped = false;

  private stub: WorkerServiceClient;
  private link?: Link;
  private welcome?: Welcome;
  private drained = false;
  private failures = 0;
  private lostAt = performance.now();
  private lastFault = NO_ANSWER;
  private complaint?: string;
  private reconnection?: NodeJS.Timeout;
  private readonly connectTimer?: NodeJS.Timeout;
  private readonly stopTimers: (NodeJS.Timeout | undefined)[] = [];

  private readonly held = new Map<string, Delivery>();
  private unsent: TaskResult[] = [];
  /** Those that may have a progress report to send. */
  private readonly progressing = new Set<Delivery>();

  constructor(private readonly settings: SessionSettings) {
    this.started = new Promise((resolve, reject) => (this.starting = { resolve, reject }));
    this.connectTimer = startTimer(settings.connectMs, () => this.refuseStart(this.lastFault));
    this.stub = this.newStub();
    this.connect();
  }

  /** A later call may shorten the wait. */
  stop(timeoutMs: number): Promise<void> {
    if (!this.stopping) {
      let resolve!: () => void;
      const done = new Promise<void>((settle) => (resolve = settle));
      this.stopping = { done, resolve };
      this.link?.send({ drain: true });
    }
    if (!this.stopped) this.stopTimers.push(startTimer(timeoutMs, () => void this.finish()));
    this.finishIfIdle();
    return this.stopping.done;
  }

  maxChunkBytes(): number {
    return this.welcome!.maxChunkBytes;
  }

  progressed(delivery: Delivery): void {
    if (this.progressing.size === 0) setImmediate(this.flushProgress);
    this.progressing.add(delivery);
  }

  private newStub(): WorkerServiceClient {
    const { address, credentials, channelOptions } = this.settings.endpoint;
    return new WorkerServiceClient(address, credentials, channelOptions);
  }

  private connect(): void {
    const held = Array.from(this.held.values(), ({ task }) => ({ id: task.id, token: task.token }));
    const hello = { ...this.settings.hello, previousSessionId: this.welcome?.sessionId ?? '', held };
    const first = { hello, results: [], progress: [], drain: this.stopping !== undefined };
    this.drained = false;
    this.link = new Link(this.stub, this.settings.endpoint, first, {
      receive: (response) => this.receive(response),
      broken: (fault) => this.broken(fault),
    });
  }

  private broken(fault: Fault): void {
    if (this.link?.welcome) this.lostAt = performance.now();
    this.link = undefined;
    this.lastFault = fault;
    if (this.starting && !isTransient(fault)) return this.refuseStart(fault);
    if (fault === NO_ANSWER) {
      // The connection itself may be what has stalled, and gRPC would use it again.
      this.stub.close();
      this.stub = this.newStub();
    }
    const { message } = explain(fault, this.settings.endpoint);
    if (message !== this.complaint && performance.now() - this.lostAt > QUIET_MS) {
      this.complaint = message;
      this.settings.log(`${message} The worker keeps trying.`);
    }
    this.reconnection = setTimeout(() => this.connect(), backoff(this.failures++));
    this.finishIfIdle();
  }

  private refuseStart(fault: Fault): void {
    this.starting?.reject(explain(fault, this.settings.endpoint));
    void this.stop(0);
  }

  private receive({ welcome, tasks, acknowledged, aborts, drained, saved }: WorkResponse): void {
    if (welcome) this.welcomed(welcome);
    for (const delivery of acknowledged) this.held.delete(keyOf(delivery));
    for (const report of saved) {
      const delivery = this.held.get(keyOf(report));
      delivery?.progress?.acknowledge(report.number);
      if (delivery?.progress?.isEmpty === false) this.progressed(delivery);
    }
    for (const task of tasks) this.run(task);
    for (const abort of aborts) {
      const delivery = this.held.get(keyOf(abort));
      if (delivery && !delivery.result) delivery.revoke(abort.reason);
    }
    this.drained ||= drained;
    this.finishIfIdle();
  }

  private welcomed(welcome: Welcome): void {
    this.welcome = welcome;
    this.failures = 0;
    if (this.complaint) this.settings.log(`Connected to the Rhythm worker-host at ${this.settings.endpoint.address}.`);
    this.complaint = undefined;
    clearTimeout(this.connectTimer);
    this.starting?.resolve();
    this.starting = undefined;
    this.unsent = [...this.held.values()].flatMap(({ result }) => result ?? []);
    this.flush();
    if (!welcome.maxChunkBytes) this.dropProgress(hostTooOld());
    this.sendProgress([...this.held.values()].flatMap(({ progress }) => progress?.takeAgain() ?? []));
  }

  private run(task: Task): void {
    const key = keyOf(task);
    if (this.held.has(key)) return;
    const delivery = new Delivery(task, this.settings.log, this);
    this.held.set(key, delivery);
    try {
      const handler = this.settings.handlers.get(task.name);
      if (!handler) throw new Error(`This worker has no task "${task.name}".`);
      const args: unknown = JSON.parse(task.inputs || '{}');
      const { context } = delivery;
      const value = currentTracing()?.attempt(task, () => handler(args, context)) ?? handler(args, context);
      if (typeof (value as PromiseLike<unknown> | undefined)?.then !== 'function') return this.succeed(delivery, value);
      // Unlike Promise.resolve, this settles once even if a promise has a `then` of its own.
      new Promise((resolve) => resolve(value)).then(
        (result) => this.succeed(delivery, result),
        (error) => this.fail(delivery, error),
      );
    } catch (error) {
      this.fail(delivery, error);
    }
  }

  private succeed(delivery: Delivery, value: unknown): void {
    this.reportAfterProgress(delivery, delivery.succeeded(value, this.welcome!.maxPayloadBytes));
  }

  private fail(delivery: Delivery, error: unknown): void {
    this.reportAfterProgress(delivery, delivery.failed(error, this.welcome!.maxPayloadBytes));
  }

  /** An attempt that has lost some of its chunks has failed, whatever its handler returned. */
  private reportAfterProgress(delivery: Delivery, result: TaskResult): void {
    if (!delivery.progress) return this.report(delivery, result);
    delivery.progress.saved().then(
      () => this.report(delivery, result),
      (loss) => this.report(delivery, delivery.failed(loss, this.welcome!.maxPayloadBytes)),
    );
  }

  private report(delivery: Delivery, result: TaskResult): void {
    // A handler that was aborted by the stop has not failed: the host delivers its task again.
    if (this.stopped) return;
    delivery.result = result;
    if (this.unsent.push(result) === 1) setImmediate(this.flush);
  }

  private readonly flush = (): void => {
    const { unsent, link } = this;
    this.unsent = [];
    // Without a stream they stay in `held`, and go out after the next welcome.
    if (!link?.welcome) return;
    for (const results of splitBySize(unsent, ({ output, failure }) => failure?.error ?? output))
      link.send({ results });
  };

  private readonly flushProgress = (): void => {
    const deliveries = [...this.progressing];
    this.progressing.clear();
    if (this.link?.welcome) this.sendProgress(deliveries.flatMap(({ progress }) => progress?.takeNext() ?? []));
  };

  private sendProgress(reports: Progress[]): void {
    // The spaces stand for each chunk's framing.
    const batches = splitBySize(reports, ({ chunks, checkpoint }) => chunks.join('    ') + checkpoint);
    for (const progress of batches) this.link?.send({ progress });
  }

  private dropProgress(reason: Error): void {
    for (const { progress } of this.held.values()) progress?.drop(reason);
  }

  private finishIfIdle(): void {
    if (!this.stopping || this.stopped) return;
    const connected = this.link?.welcome !== undefined;
    if (connected && !this.drained) return;
    // After a lease with no host, the tasks behind unacknowledged results belong to other workers.
    const resultsCount = connected || performance.now() - this.lostAt < (this.welcome?.leaseMs ?? 0);
    if (!resultsCount) this.dropProgress(explain(this.lastFault, this.settings.endpoint));
    for (const { result, aborted } of this.held.values()) if (!aborted && (!result || resultsCount)) return;
    void this.finish();
  }

  private async finish(): Promise<void> {
    if (this.stopped) return;
    this.stopped = true;
    for (const timer of [this.connectTimer, this.reconnection, ...this.stopTimers]) clearTimeout(timer);
    this.flush();
    const { link } = this;
    this.link = undefined;
    for (const delivery of this.held.values()) if (!delivery.result) delivery.abort('The worker has stopped.');
    await link?.close();
    this.stub.close();
    this.starting?.resolve();
    this.stopping?.resolve();
  }
}
