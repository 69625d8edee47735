import type { TaskOptions } from '#common';
import type { FinalStatus, Lease, NewTask, ProgressReport, Report } from '#store';
import { Schedule } from '../schedule';
import type { Events } from './events';
import { byPriority, Limiter, type Permit } from './limiter';
import type { StoreObserver, TaskIdentity } from './observer';
import { RateLimiter } from './rate-limiter';
import { REFUSALS } from './refusals';

const DEFAULT_REDELIVERIES = 5;

interface Task extends NewTask, TaskIdentity {
  parsedOptions: TaskOptions;
  seq: number;
  failures: number;
  losses: number;
  /** Set while it is leased. */
  token?: number;
  /** Held between retries too. */
  slot?: Permit<Task>;
  /** Set while it waits for a retry. */
  cancelRetry?: () => void;
  /** Set if it has a `totalTimeout`. */
  cancelDeadline?: () => void;
  checkpoint?: string;
}

/** The unfinished tasks of all runs, under their concurrency and rate limits. */
export class Tasks {
  private readonly byId = new Map<string, Task>();
  private readonly byRun = new Map<string, Set<Task>>();
  private readonly readyByName = new Map<string, Set<Task>>();
  private readonly retries = new Schedule<Task>();
  private readonly deadlines = new Schedule<Task>();
  private readonly slots = new Limiter<Task>();
  private readonly rates = new RateLimiter<Task>();
  private seq = 0;

  constructor(
    private readonly now: () => number,
    private readonly events: Events,
    private readonly observer: StoreObserver,
  ) {}

  get nextDueAt(): number {
    return Math.min(this.retries.nextDueAt, this.deadlines.nextDueAt, this.rates.nextDueAt);
  }

  add(newTasks: NewTask[]): void {
    const tasks = newTasks.map((task): Task => {
      const id = `${task.runId}#${task.op}`;
      const parsedOptions = JSON.parse(task.options ?? '{}') as TaskOptions;
      return { ...task, id, parsedOptions, seq: ++this.seq, attempts: 0, failures: 0, losses: 0 };
    });
    for (const task of tasks) {
      this.byId.set(task.id, task);
      addTo(this.byRun, task.runId, task);
      const { totalTimeoutMs } = task.parsedOptions;
      if (totalTimeoutMs) task.cancelDeadline = this.deadlines.add(this.now() + totalTimeoutMs, task);
    }
    this.enqueue(tasks);
  }

  /** Leases every task with one of these names that can begin. */
  claim(names: Iterable<string>): Lease[] {
    const wanted = new Set(names);
    const tasks = this.rates.begin(wanted, this.now());
    for (const name of wanted) {
      for (const task of this.readyByName.get(name) ?? []) tasks.push(task);
      this.readyByName.delete(name);
    }
    return tasks.sort(byPriority).map((task) => this.lease(task));
  }

  /** A report with a stale token changes nothing. */
  report({ id, token, outcome, output = 'null', delayMs = 0 }: Report): void {
    const task = this.byId.get(id);
    if (task?.token !== token) return;
    task.token = undefined;
    if (outcome === 'retry') {
      task.failures++;
      task.cancelRetry = this.retries.add(this.now() + delayMs, task);
      this.observer.taskRetrying(task, output);
    } else if (outcome === 'lost' && task.losses < (task.parsedOptions.redeliveries ?? DEFAULT_REDELIVERIES)) {
      task.losses++;
      this.observer.taskRetrying(task, output);
      this.enqueue([task]);
    } else {
      this.settle([task], outcome === 'completed', [output]);
    }
  }

  /** Returns the task, unless the token is stale. */
  saveCheckpoint({ id, token, checkpoint }: ProgressReport): TaskIdentity | undefined {
    const task = this.byId.get(id);
    if (task?.token !== token) return undefined;
    task.checkpoint = checkpoint ?? task.checkpoint;
    return task;
  }

  /** Cancels the run's tasks with these ops, or else all of them. The run is not told. */
  cancel(runId: string, message: string, ops?: number[]): void {
    const tasks = ops?.flatMap((op) => this.byId.get(`${runId}#${op}`) ?? []) ?? [...(this.byRun.get(runId) ?? [])];
    this.end(tasks, 'cancelled', Array(tasks.length).fill(JSON.stringify({ type: 'CancelledError', message })));
  }

  doDueWork(): void {
    this.timeOut([...this.deadlines.takeDue(this.now())]);
    this.enqueue([...this.retries.takeDue(this.now())]);
    this.rates.expire(this.now());
  }

  private timeOut(tasks: Task[]): void {
    if (tasks.length === 0) return;
    tasks.sort((a, b) => Buffer.compare(Buffer.from(a.id), Buffer.from(b.id)));
    const errorOf = (task: Task) =>
      REFUSALS.totalTimeout(task.name, task.parsedOptions.totalTimeoutMs!, this.stateOf(task));
    this.settle(tasks, false, tasks.map(errorOf));
  }

  private stateOf(task: Task): string {
    if (task.token !== undefined) return 'still running';
    if (task.cancelRetry) return 'waiting for a retry';
    if (task.slot && !task.slot.isGranted) return 'waiting for a slot under its concurrency limit';
    if (task.parsedOptions.rateLimit && this.rates.isThrottled(task)) return 'waiting under its rate limit';
    return `waiting for a worker on the queue ${JSON.stringify(task.queue)}`;
  }

  /** Takes tasks that are new, due for a retry or lost. */
  private enqueue(tasks: Task[]): void {
    const unlimited: Task[] = [];
    for (const task of tasks) {
      task.cancelRetry = undefined;
      const { concurrency } = task.parsedOptions;
      if (!concurrency || task.slot) unlimited.push(task);
      else task.slot = this.slots.request({ ...concurrency, priority: task.priority, seq: task.seq, holder: task });
    }
    this.unblock(unlimited);
    this.unblock(this.slots.grant());
  }

  /** Takes tasks that no concurrency limit holds back. */
  private unblock(tasks: Task[]): void {
    for (const task of tasks) {
      if (task.parsedOptions.rateLimit) this.rates.add(task);
      else addTo(this.readyByName, task.name, task);
    }
  }

  private lease(task: Task): Lease {
    task.token = ++this.seq;
    task.attempts++;
    const { id, token, runId, op, name, attempts, failures, options = null, traceparent, inputs } = task;
    const lease = {
      session: 0,
      id,
      token,
      runId,
      op,
      name,
      attempts,
      failures,
      ageMs: 0,
      options,
      traceparent,
      inputs,
    };
    return { ...lease, checkpoint: task.checkpoint ?? null };
  }

  /** Ends the tasks, and tells their runs. */
  private settle(tasks: Task[], ok: boolean, outputs: string[]): void {
    tasks.forEach(({ runId, op }, index) => this.events.post(runId, 'settle', { op, ok, payload: outputs[index] }));
    this.end(tasks, ok ? 'completed' : 'failed', outputs);
  }

  private end(tasks: Task[], status: FinalStatus, outputs: string[]): void {
    for (const [index, task] of tasks.entries()) {
      this.byId.delete(task.id);
      this.byRun.get(task.runId)!.delete(task);
      this.readyByName.get(task.name)?.delete(task);
      task.cancelRetry?.();
      task.cancelDeadline?.();
      if (task.slot) this.slots.release(task.slot);
      if (task.parsedOptions.rateLimit) this.rates.delete(task);
      this.observer.taskEnded(task, status, outputs[index]);
    }
    this.unblock(this.slots.grant());
  }
}

function addTo(sets: Map<string, Set<Task>>, key: string, task: Task): void {
  if (!sets.has(key)) sets.set(key, new Set());
  sets.get(key)!.add(task);
}
