import type { Command, Outcome, Place, SnapshotPiece } from '#flowlang';
import type { OpOutcome, RunEvent, StepEffects, Step } from '#store';
import { childId } from './child-id';
import type { StepContext } from './context';
import { addDeadline, type Deadline, type Run } from './run';

/** A flow that logs in a tight loop must not fill the database. */
const MAX_LOGS = 10_000;

type Effect<Kind extends keyof StepEffects> = NonNullable<StepEffects[Kind]>[number];
type Stop = Omit<Effect<'stops'>, 'id'>;

/** Gathers what one advance of a run changes, and turns it into the step to commit. */
export class StepDraft {
  readonly step: Step;
  /** What the flow has asked for, apart from logs. */
  requests: Exclude<Command, { kind: 'log' }>[] = [];
  private logs = 0;

  constructor(
    private readonly run: Run,
    private readonly context: StepContext,
  ) {
    const { id, version, hasStoredPieces } = run;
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
    ((effects[kind] ??= []) as Effect<Kind>[]).push(item);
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

  take(commands: Command[]): void {
    for (const command of commands) {
      if (command.kind !== 'log') {
        this.requests.push(command);
        this.context.observe?.(command);
      } else if (++this.logs <= MAX_LOGS) this.log(command);
      else if (this.logs === MAX_LOGS + 1) {
        this.log({ ...command, level: 'warn', message: `Only the first ${MAX_LOGS} logs of a step are kept.` });
      }
    }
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

  /** The run goes on. `endedWaits` holds the waits that this step has both begun and settled. */
  suspend(endedWaits?: Set<number>): Step {
    this.carryOutRequests();
    for (const request of this.requests) {
      if ((request.kind !== 'timer' && request.kind !== 'wait') || request.dueAt === undefined) continue;
      if (endedWaits?.has(request.op)) continue;
      const deadline = { op: request.op, dueAt: request.dueAt };
      addDeadline(this.run, deadline);
      this.setTimer(deadline, request.kind === 'timer' ? 'sleep' : 'signal_timeout');
    }
    return this.step;
  }

  end({ status, output }: Outcome): Step {
    this.carryOutRequests();
    this.step.pieces = [];
    this.step.end = { status, output };
    return this.step;
  }

  /** The run fails, and its tasks are cancelled or its snapshot is kept for a retry. */
  stop(stop: Stop): Step {
    this.carryOutRequests();
    this.add('stops', { id: this.run.id, ...stop });
    return this.step;
  }

  private log(command: Extract<Command, { kind: 'log' }>): void {
    this.note('log', command, { level: command.level, message: command.message });
    this.context.observe?.(command);
  }

  private carryOutRequests(): void {
    const { id: runId, traceparent, queue: ownQueue, priority: ownPriority } = this.run;
    for (const request of this.requests) {
      const { op } = request;
      switch (request.kind) {
        case 'task': {
          const { queue = ownQueue, ...rest } = request.options;
          const { name, inputs } = request;
          const options = Object.keys(rest).length > 0 ? JSON.stringify(rest) : undefined;
          const priority = rest.priority ?? ownPriority;
          this.step.tasks.push({ runId, op, name, queue, inputs, priority, options, traceparent, offer: undefined });
          break;
        }
        case 'workflow': {
          const { id = childId(runId, op), queue = ownQueue, version, ...options } = request.options;
          const { name, inputs } = request;
          const origin = { runId, op, parentId: runId, traceparent: traceparent ?? undefined };
          this.add('messages', { ...origin, id, name, queue, inputs, version, options });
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
        case 'wait':
          this.note('wait', request, { name: request.name, dueAt: request.dueAt });
      }
    }
  }
}
