import { readChannel } from '#common';
import type { Command, Outcome, Place, SnapshotPiece } from '#flowlang';
import type { OpOutcome, RunEvent, StepEffects, Step } from '#store';
import { childId } from './child-id';
import type { StepContext } from './context';
import { addDeadline, type Deadline, type NewRequest, type Run } from './run';

/** A flow that logs in a tight loop must not fill the database. */
const MAX_LOGS = 10_000;
/** A step this large takes no further input. Many small requests with large answers could otherwise never commit. */
const FULL_BYTES = 16 * 2 ** 20;
const EFFECT_BYTES = 200;

type Effect<Kind extends keyof StepEffects> = NonNullable<StepEffects[Kind]>[number];
type CommandOf<Kind extends Command['kind']> = Extract<Command, { kind: Kind }>;
type Stop = Omit<Effect<'stops'>, 'id'>;

const isIrreversible = ({ of, name }: CommandOf<'close'>) =>
  of === 'task' || of === 'workflow' || readChannel(name).kind === 'callback';

function payloadOf(command: Command): string {
  if ('inputs' in command) return command.inputs;
  return 'payload' in command ? command.payload : command.kind === 'emit' ? command.value : '';
}

/** Gathers what one advance of a run changes, and turns it into the step to commit. */
export class StepDraft {
  readonly step: Step;
  /** The ops that the flow has begun. They are carried out last, as a cancel or a timeout takes them back. */
  requests: CommandOf<'task' | 'workflow' | 'send' | 'timer' | 'wait' | 'condition'>[] = [];
  /** The ops that this step has ended, other than by their stored deadline. One that it has also begun needs no row. */
  readonly ended = new Set<number>();
  /** The callbacks that wait for their URL. */
  readonly callbacks: CommandOf<'callback'>[] = [];
  private readonly closed: CommandOf<'close'>[] = [];
  private readonly emitted: string[] = [];
  private readonly storedLabels: Run['labels'];
  private irreversibleCloses = 0;
  private logs = 0;
  private bytes = 0;

  constructor(
    private readonly run: Run,
    private readonly context: StepContext,
  ) {
    const { id, version, hasStoredPieces, labels } = run;
    this.storedLabels = labels;
    this.step = {
      id,
      version,
      nextVersion: Math.floor(Math.random() * 2 ** 51),
      create: undefined,
      pieces: [],
      hasStoredPieces,
      results: [],
      tasks: [],
      events: [],
      end: undefined,
      effects: undefined,
    };
  }

  add<Kind extends keyof StepEffects>(kind: Kind, item: Effect<Kind>): void {
    const effects = (this.step.effects ??= {});
    this.bytes += EFFECT_BYTES;
    ((effects[kind] ??= []) as Effect<Kind>[]).push(item);
  }

  get isFull(): boolean {
    return this.bytes >= FULL_BYTES;
  }

  /** To be asked before each input. True if the step is full, and leaves this input and all later ones to the next. */
  cutIfFull(): boolean {
    if (!this.isFull) return false;
    this.step.isCut = true;
    this.wake();
    return true;
  }

  /** Brings about another step. */
  wake(): void {
    (this.step.effects ??= {}).wakes = [{ runId: this.run.id }];
  }

  addRequest({ name, key, payload }: NewRequest, isTaken: boolean): void {
    const { id: runId, queue } = this.run;
    this.bytes += payload.length;
    this.add('requests', { runId, name, queue, key, payload, isTaken });
  }

  consumeEvent({ seq, at }: RunEvent): void {
    this.step.events.push({ runId: this.run.id, seq, at });
  }

  dependOn(outcomes: OpOutcome[]): void {
    if (outcomes.length === 0) return;
    this.add('outcomes', {
      runId: this.run.id,
      ops: outcomes.map(({ op }) => op),
      times: outcomes.map(({ at }) => at),
    });
  }

  /** Adds to the run's timeline. An imported file is named in the data, where it costs other flows nothing. */
  note(kind: string, { op, line, file }: { op?: number } & Partial<Place>, details?: object): void {
    const at = this.context.clock.now();
    const data = file === undefined ? details : { ...details, file };
    this.add('timeline', { runId: this.run.id, at, kind, op, line, data: data && JSON.stringify(data) });
  }

  /** How many things the flow has begun or aborted, which a retry from an earlier snapshot could not take back. */
  get deeds(): number {
    return this.requests.length + this.irreversibleCloses;
  }

  take(commands: Command[]): void {
    for (const command of commands) {
      if (command.kind === 'log') this.log(command);
      else {
        this.bytes += payloadOf(command).length;
        this.keep(command);
        this.context.observe?.(command);
      }
    }
  }

  /** If the channel is a callback's. */
  closeCallback(channel: string, hasTimedOut: boolean): void {
    const { kind, name } = readChannel(channel);
    if (kind === 'callback') this.add('closedCallbacks', { runId: this.run.id, op: Number(name), hasTimedOut });
  }

  /** Says whether the snapshot that the step leaves has query handlers. */
  setQueryable(hasQueries: boolean): void {
    const { run, step } = this;
    if (hasQueries === Boolean(run.hasQueries)) return;
    run.hasQueries = hasQueries;
    (step.effects ??= {}).queryable = [{ runId: run.id, hasQueries }];
  }

  addPiece(piece: SnapshotPiece): void {
    if (piece.base) this.step.pieces = [piece];
    else this.step.pieces.push(piece);
  }

  setTimer({ op, dueAt }: Deadline, kind: Effect<'timers'>['kind']): void {
    this.add('timers', { runId: this.run.id, op, kind, dueAt });
  }

  spendTimer(op: number): void {
    this.add('spentTimers', { runId: this.run.id, op });
  }

  /** The run goes on. */
  suspend(): Step {
    this.carryOut();
    for (const request of this.requests) {
      if (!('dueAt' in request) || request.dueAt === undefined || this.ended.has(request.op)) continue;
      const deadline = { op: request.op, dueAt: request.dueAt };
      addDeadline(this.run, deadline);
      this.setTimer(deadline, request.kind === 'wait' ? 'signal_timeout' : 'sleep');
    }
    return this.step;
  }

  end({ status, output }: Outcome): Step {
    this.carryOut();
    this.step.pieces = [];
    this.step.end = { status, output };
    return this.step;
  }

  /** The run ends, and its tasks are cancelled or its snapshot is kept. */
  stop(stop: Stop): Step {
    this.carryOut();
    this.add('stops', { id: this.run.id, ...stop });
    return this.step;
  }

  private keep(command: Exclude<Command, { kind: 'log' }>): void {
    switch (command.kind) {
      case 'emit':
        return void this.emitted.push(command.value);
      case 'label':
        return void (this.run.labels = command.labels);
      case 'callback':
        return void this.callbacks.push(command);
      case 'answer':
        return this.add('answers', { runId: this.run.id, key: command.key, ok: command.ok, payload: command.payload });
      case 'close':
        this.closed.push(command);
        this.ended.add(command.op);
        if (isIrreversible(command)) this.irreversibleCloses++;
        if (command.of !== 'task' && command.of !== 'workflow') {
          this.note(command.reason === 'met' ? 'received' : 'aborted', { op: command.op });
        }
        return;
      default:
        this.requests.push(command);
    }
  }

  private log(command: CommandOf<'log'>): void {
    if (++this.logs > MAX_LOGS + 1) return;
    const message = `Only the first ${MAX_LOGS} logs of a step are kept.`;
    const kept: typeof command = this.logs > MAX_LOGS ? { ...command, level: 'warn', message } : command;
    this.note('log', kept, { level: kept.level, message: kept.message });
    this.context.observe?.(kept);
  }

  private carryOut(): void {
    const { id: runId, labels } = this.run;
    this.carryOutRequests();
    if (this.closed.length > 0) this.carryOutCloses();
    if (this.emitted.length > 0) this.add('emitted', { runId, values: this.emitted });
    if (labels !== this.storedLabels) this.add('labels', { runId, labels });
  }

  private carryOutCloses(): void {
    const { run, ended } = this;
    const begun = new Set(this.requests.map(({ op }) => op));
    for (const { op, of, name } of this.closed) {
      if (of === 'signal') this.closeCallback(name, false);
      else if ((of === 'task' || of === 'workflow') && !begun.has(op)) {
        this.add('aborts', { runId: run.id, op, isTask: of === 'task' });
      }
    }
    for (const { op } of run.deadlines) if (ended.has(op)) this.spendTimer(op);
    run.deadlines = run.deadlines.filter(({ op }) => !ended.has(op));
  }

  private carryOutRequests(): void {
    const { id: runId, traceparent, queue: ownQueue, priority: ownPriority } = this.run;
    for (const request of this.requests) {
      const { op } = request;
      switch (request.kind) {
        case 'task': {
          if (this.ended.has(op)) break;
          const { queue = ownQueue, ...rest } = request.options;
          const { name, inputs } = request;
          const options = Object.keys(rest).length > 0 ? JSON.stringify(rest) : undefined;
          const priority = rest.priority ?? ownPriority;
          this.step.tasks.push({ runId, op, name, queue, inputs, priority, options, traceparent, offer: undefined });
          break;
        }
        case 'workflow': {
          if (this.ended.has(op)) break;
          const { id = childId(runId, op), queue = ownQueue, version, labels, ...options } = request.options;
          const { name, inputs } = request;
          const origin = { runId, op, parentId: runId, traceparent: traceparent ?? undefined };
          this.add('messages', { ...origin, id, name, queue, inputs, version, labels, options });
          break;
        }
        case 'send': {
          const { workflowId, name, payload } = request;
          this.add('messages', { runId, op, workflowId, name, payload });
          break;
        }
        case 'timer':
          this.note('sleep', request, { dueAt: request.dueAt });
          break;
        case 'condition':
          this.note('condition', request, { dueAt: request.dueAt });
          break;
        case 'wait':
          this.note('wait', request, { name: request.name, dueAt: request.dueAt });
      }
    }
  }
}
