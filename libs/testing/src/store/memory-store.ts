import { callbackChannel, readChannel } from '#common';
import type {
  Answer,
  BufferedSignal,
  CallbackOutcome,
  Lease,
  ProgressReport,
  Report,
  RunEvent,
  Signal,
  SignalQuery,
  Start,
  Step,
  StepEffects,
  StoredRun,
} from '#store';
import { Callbacks } from './callbacks';
import { Events } from './events';
import type { StoreObserver } from './observer';
import { REFUSALS } from './refusals';
import { Requests } from './requests';
import { type Ending, Runs } from './runs';
import { Signals } from './signals';
import { Tasks } from './tasks';

type Message = NonNullable<StepEffects['messages']>[number];

/**
 * The part of the store's SQL that a test can reach, in memory. It has one caller, so nothing conflicts and no lease
 * runs out. memory-store.test.ts repeats its operations on Postgres, and requires the same results.
 */
export class MemoryStore {
  private readonly events: Events;
  private readonly signals = new Signals();
  private readonly callbacks = new Callbacks();
  private readonly requests: Requests;
  private readonly tasks: Tasks;
  private readonly runs: Runs;

  /** `otherRuns` stand outside the store, and accept any signal. */
  constructor(
    readonly now: () => number,
    private readonly observer: StoreObserver,
    private readonly otherRuns: ReadonlySet<string>,
  ) {
    this.events = new Events(now);
    this.tasks = new Tasks(now, this.events, observer);
    this.requests = new Requests(observer);
    this.runs = new Runs(now, this.events, this.tasks, this.requests, observer);
  }

  deploy(name: string, version: string): void {
    this.runs.versions.set(name, version);
  }

  start(start: Start): void {
    this.runs.start(start);
  }

  /** A test cannot know when a child starts, so its signal is also kept for a run that does not exist yet. */
  signal(signal: Signal): void {
    if (!this.runs.get(signal.workflowId)) return this.signals.add(signal, this.now());
    const isRequest = readChannel(signal.name).kind === 'request';
    if (isRequest) this.requests.add(signal);
    const refusal = this.send(signal);
    if (isRequest && refusal) this.requests.refuse(signal.workflowId, signal.idempotencyKey!);
  }

  /** Undefined while the request is pending. */
  answerTo(runId: string, key: string): Answer | undefined {
    return this.requests.answerTo(runId, key);
  }

  /** A test posts once to each callback, so there are no repeats. */
  postCallback(digest: string, payload: string): CallbackOutcome {
    const { runId, op, expiresAt = Infinity } = this.callbacks.get(digest);
    if (expiresAt < this.now()) return 'closed';
    return this.send({ workflowId: runId, name: callbackChannel(op), payload }) ? 'finished' : 'taken';
  }

  cancel(id: string, cascade: boolean): void {
    this.runs.cancel(id, cascade);
  }

  ending(id: string): Ending | undefined {
    return this.runs.get(id)?.ending;
  }

  labelsOf(id: string): Record<string, string> | null {
    return this.runs.get(id)!.state.labels;
  }

  streamOf(id: string): string[] {
    return this.runs.get(id)!.stream;
  }

  /** Also of a run that has ended, whose `pieces` are empty unless it has kept its state. */
  lastStateOf(id: string): StoredRun {
    return this.runs.get(id)!.state;
  }

  runsWithEvents(): string[] {
    return this.events.runIds();
  }

  /** Oldest first. */
  eventsOf(runId: string): RunEvent[] {
    return this.events.of(runId).slice();
  }

  dropEvents(runId: string): void {
    this.events.delete(runId, this.events.of(runId));
  }

  /** Undefined once the run has finished. Its `pieces` are not a copy, and hold until the next commit. */
  loadRun(id: string): StoredRun | undefined {
    const run = this.runs.get(id);
    return run && !run.ending ? { ...run.state } : undefined;
  }

  bufferedSignals(query: SignalQuery): BufferedSignal[] {
    return this.signals.page(query);
  }

  bufferedNames(runId: string): ReadonlyMap<string, unknown> {
    return this.signals.queuesOf(runId);
  }

  hasConsumed(runId: string, name: string): boolean {
    return this.signals.hasConsumed(runId, name);
  }

  commit({ id, nextVersion, pieces, tasks, events, effects = {}, end }: Step): void {
    const run = this.runs.get(id)!;
    const { state } = run;
    state.version = nextVersion;
    this.tasks.add(tasks);
    if (pieces[0]?.base) state.pieces = [];
    // Through UTF-8, as into a text column.
    for (const { data } of pieces) state.pieces.push(Buffer.from(data).toString());
    this.events.delete(id, events);
    for (const { deadlineAt } of effects.begun ?? []) Object.assign(state, { deadlineAt, snapshot: '' });
    for (const { op, dueAt } of effects.timers ?? []) this.events.setTimer(id, op, dueAt);
    for (const { op } of effects.spentTimers ?? []) this.events.deleteTimer(id, op);
    for (const { seq } of effects.consumed ?? []) this.requests.markTaken(this.signals.consume(seq));
    if (effects.wakes) this.events.post(id, 'wake');
    for (const { values } of effects.emitted ?? []) for (const value of values) run.stream.push(value);
    for (const { labels } of effects.labels ?? []) state.labels = labels;
    for (const { hasQueries } of effects.queryable ?? []) run.keepsState = hasQueries;
    for (const { key, ok, payload } of effects.answers ?? []) this.requests.answer(id, key, { ok, payload });
    for (const callback of effects.callbacks ?? []) {
      this.callbacks.open(callback);
      this.observer.callbackOpened(callback);
    }
    for (const { op } of effects.closedCallbacks ?? []) this.callbacks.close(id, op);
    for (const message of effects.messages ?? []) this.deliver(message);
    if (effects.aborts) this.abort(id, effects.aborts);
    for (const { status = 'failed', output, cancelTasks, failedOp } of effects.stops ?? []) {
      run.keepsState ||= failedOp !== undefined;
      if (cancelTasks !== undefined) this.tasks.cancel(id, cancelTasks);
      this.runs.end(id, status, output);
    }
    if (end) this.runs.end(id, end.status, end.output);
  }

  claimTasks(names: string[]): Lease[] {
    return this.tasks.claim(names);
  }

  reportTask(report: Report): void {
    this.tasks.report(report);
  }

  /** A stream ends with its run, so a task that outlives the run adds nothing to it. */
  saveProgress(report: ProgressReport): void {
    const task = this.tasks.saveCheckpoint(report);
    if (!task) return;
    const { ending, stream } = this.runs.get(task.runId)!;
    const chunks = ending ? [] : report.chunks;
    stream.push(...chunks);
    this.observer.taskProgressed(task, { chunks, checkpoint: report.checkpoint });
  }

  /** When there is next an event, a timer, a deadline, a retry or room under a rate limit. Infinity if never. */
  nextDueAt(): number {
    return Math.min(this.events.nextDueAt, this.tasks.nextDueAt);
  }

  /** The scheduler's work. */
  doDueWork(): void {
    this.events.fireTimers();
    this.tasks.doDueWork();
  }

  private abort(runId: string, aborts: NonNullable<StepEffects['aborts']>): void {
    for (const { op, isTask } of aborts) if (!isTask) this.runs.abortChild(runId, op);
    const taskOps = aborts.filter(({ isTask }) => isTask).map(({ op }) => op);
    this.tasks.cancel(runId, 'The flow has aborted the task.', taskOps);
  }

  private deliver(message: Message): void {
    const { runId, op } = message;
    const isSignal = 'workflowId' in message;
    const refusal = isSignal ? this.send(message) : this.runs.start(message);
    if (!isSignal && !refusal) return this.runs.join(runId, op, message.id);
    if (isSignal && refusal) this.observer.signalRefused(runId, op, refusal);
    this.events.post(runId, 'settle', { op, ok: !refusal, payload: refusal ?? 'null' });
  }

  /** Returns the error if the signal is refused. */
  private send(signal: Signal): string | undefined {
    const id = signal.workflowId;
    const run = this.runs.get(id);
    if (!run) return this.otherRuns.has(id) ? undefined : REFUSALS.unknownRun(id);
    if (run.ending) return REFUSALS.finished(id);
    this.signals.add(signal, this.now());
    this.events.post(id, 'wake');
    return undefined;
  }
}
