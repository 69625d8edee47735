import { type Program, restoreFlow, startFlow } from '../../flowlang/src';
import type { Command, Flow, Outcome, RunContext, WorkflowOptions } from '../../flowlang/src/types';
import type { ErrorData } from '../../sdk-typescript/src/errors';
import type { Alarm } from './clock';
import { TaskRun } from './task';
import type { World } from './world';

const SLICE = 1_000_000;
/** A flow with more open than this takes what is ready in one batch, or a wide fan-out would take quadratic time. */
const WIDE = 100;

/** One run of a workflow. Between two inputs it exists only as its serialised snapshot. */
export class Run {
  outcome?: Outcome;
  endedAt?: number;
  private flow?: Flow;
  private readonly program: Program;
  private pieces: string[] = [];
  private readonly tasks = new Map<number, TaskRun>();
  private readonly alarms = new Map<number, Alarm>();
  private readonly children = new Set<Run>();
  private readonly watchers: ((outcome: Outcome) => void)[] = [];
  private readonly deadline?: Alarm;
  private readonly release: () => void;
  private hasBegun = false;
  private isCancelled = false;
  private openChildren = 0;
  private saving?: Alarm;

  constructor(
    private readonly world: World,
    readonly context: RunContext,
    private readonly options: WorkflowOptions,
  ) {
    this.program = world.workflows.get(context.name)!.program;
    const { timeoutMs, concurrency, priority = 0 } = options;
    const message = `The workflow "${context.name}" did not finish within its timeout of ${timeoutMs} ms.`;
    if (timeoutMs)
      this.deadline = world.clock.after(timeoutMs, () => this.stop('failed', { type: 'TimeoutError', message }));
    this.release = world.workflowSlots.claim(concurrency, priority, () => {
      this.hasBegun = true;
      this.flow = startFlow(this.program, context, world.host);
      this.record({ kind: 'workflow', event: 'started', name: context.name, data: JSON.parse(context.inputs) });
      this.advance(() => {});
    });
  }

  onEnd(watcher: (outcome: Outcome) => void): void {
    if (this.outcome) this.world.clock.after(0, () => watcher(this.outcome!));
    else this.watchers.push(watcher);
  }

  /** Lets the run look at its signals. */
  notify(): void {
    this.world.next(() => this.takeSignal());
  }

  cancel(cascade: boolean): void {
    if (this.outcome || this.isCancelled) return;
    this.isCancelled = true;
    if (!this.hasBegun) return this.stop('cancelled', { type: 'CancelledError', message: 'The run was cancelled.' });
    if (cascade) for (const child of this.children) this.world.clock.after(0, () => child.cancel(true));
    this.cancelTasks();
    this.dropAlarms();
    this.advance((flow) => flow.cancel());
  }

  load(): Flow {
    return (this.flow ??= restoreFlow(this.program, this.context, this.world.host, this.pieces));
  }

  private record(entry: Parameters<World['record']>[1]): void {
    this.world.record(this.context.id, entry);
  }

  private advance(input: (flow: Flow) => void): void {
    if (this.outcome) return;
    const flow = this.load();
    input(flow);
    while (!flow.run(SLICE));
    for (const command of flow.takeCommands()) this.obey(command);
    if (flow.outcome) return this.end(flow.outcome);
    const isWide = this.tasks.size + this.alarms.size + this.openChildren > WIDE;
    if (isWide) this.saving ??= this.world.clock.after(0, () => this.suspend());
    else this.suspend();
    this.notify();
  }

  private suspend(): void {
    const { flow } = this;
    this.saving?.cancel();
    this.saving = this.flow = undefined;
    if (!flow) return;
    const piece = flow.save();
    if (!piece) return this.end(flow.outcome!);
    if (piece.base) this.pieces = [];
    this.pieces.push(Buffer.from(piece.data).toString());
  }

  /** Hands over one signal, if a wait wants one. That comes before any alarm, so it beats a timeout of the same time. */
  private takeSignal(): void {
    const mailbox = this.world.mailbox(this.context.id);
    if (this.outcome || !this.hasBegun || mailbox.size === 0) return;
    const listener = this.load()
      .listeners()
      .find(({ name, dueAt = Infinity }) => mailbox.has(name) && mailbox.get(name)![0].at <= dueAt);
    if (!listener) return;
    const { op, name } = listener;
    const queue = mailbox.get(name)!;
    const { payload } = queue.shift()!;
    if (queue.length === 0) mailbox.delete(name);
    this.record({ kind: 'signal', event: 'received', name, data: JSON.parse(payload) });
    this.settle(op, true, payload);
  }

  private settle(op: number, ok: boolean, json: string): void {
    this.tasks.delete(op);
    this.alarms.get(op)?.cancel();
    this.alarms.delete(op);
    this.advance((flow) => flow.settle(op, ok, json));
  }

  private expireAt(op: number, dueAt: number, entry: Parameters<World['record']>[1]): void {
    const expire = (flow: Flow) => {
      this.alarms.delete(op);
      if (flow.expire(op)) this.record(entry);
    };
    this.alarms.set(
      op,
      this.world.clock.at(dueAt, () => this.advance(expire)),
    );
  }

  private obey(command: Command): void {
    const { world } = this;
    const { line } = command;
    if (command.kind === 'log') {
      return this.record({ kind: 'log', event: 'logged', name: command.level, line, data: command.message });
    }
    const { op } = command;
    const settle = (ok: boolean, json: string) => this.settle(op, ok, json);
    switch (command.kind) {
      case 'task': {
        const priority = command.options.priority ?? this.options.priority ?? 0;
        return void this.tasks.set(op, new TaskRun(world, this.context.id, command, priority, settle));
      }
      case 'workflow': {
        const id = command.options.id ?? `${this.context.id}#${op}`;
        const child = world.start(id, command.name, command.inputs, command.options, this.context.id);
        if (!(child instanceof Run)) return void world.clock.after(0, () => settle(false, JSON.stringify(child)));
        if (child.context.parentId === this.context.id) this.children.add(child);
        this.openChildren++;
        return child.onEnd(({ status, output }) => {
          this.openChildren--;
          settle(status === 'completed', output);
        });
      }
      case 'timer':
        this.record({ kind: 'timer', event: 'started', line });
        return this.expireAt(op, command.dueAt, { kind: 'timer', event: 'fired', line });
      case 'wait': {
        const { name, dueAt } = command;
        this.record({ kind: 'signal', event: 'waiting', name, line });
        return dueAt === undefined
          ? undefined
          : this.expireAt(op, dueAt, { kind: 'signal', event: 'timedOut', name, line });
      }
      case 'send': {
        const { workflowId: id, name, payload } = command;
        const refusal = world.signal(id, name, payload);
        const data: unknown = refusal ?? JSON.parse(payload);
        this.record({ kind: 'signal', event: refusal ? 'failed' : 'sent', name, id, line, data });
        return void world.clock.after(0, () => settle(!refusal, JSON.stringify(refusal ?? null)));
      }
    }
  }

  private cancelTasks(): void {
    for (const task of this.tasks.values()) task.cancel();
    this.tasks.clear();
  }

  private dropAlarms(): void {
    for (const alarm of this.alarms.values()) alarm.cancel();
    this.alarms.clear();
  }

  /** Ends the run without running any more of it. */
  private stop(status: Outcome['status'], error: ErrorData): void {
    this.cancelTasks();
    this.end({ status, output: JSON.stringify(error) });
  }

  private end(outcome: Outcome): void {
    const { clock } = this.world;
    this.outcome = outcome;
    this.endedAt = clock.now;
    this.flow = undefined;
    this.pieces = [];
    this.dropAlarms();
    this.deadline?.cancel();
    this.release();
    this.record({ kind: 'workflow', event: outcome.status, name: this.context.name, data: JSON.parse(outcome.output) });
    for (const watcher of this.watchers) clock.after(0, () => watcher(outcome));
  }
}
