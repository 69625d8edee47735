import type { Command, LogLevel, PendingOp, Place } from '../types';
import { LimitExceeded } from '../vm/limits';
import type { Machine } from '../vm/machine';
import { PromiseObj, PromiseState } from '../vm/promise-cells';
import { newPromise } from '../vm/promises';
import { CELL_BYTES } from '../vm/sizes';
import { Operation, placeAt, placeOf } from './operation';
import { Waits } from './waits';

/** Between two `takeCommands`. Each becomes a row of the timeline. */
const MAX_LOGS = 10_000;
/** How often to look for dormant waits that only other dormant ones lead to, before keeping them all. */
const MAX_PASSES = 4;

const isWait = ({ kind }: Operation) => kind === 'timer' || kind === 'signal';

function tooManyPending(limit: number): LimitExceeded {
  return new LimitExceeded(
    'pendingChildren',
    `The limit on pending children is exceeded: more than ${limit} tasks, workflows, timers and waits at once.`,
  );
}

/** What a run has asked of its host: the commands not yet taken, and the operations not yet answered. */
export class OperationTable {
  nextOp = 1;
  /** Oldest first. */
  readonly open = new Map<number, Operation>();
  readonly waits = new Waits();
  /** The memory that the commands take. */
  commandBytes = 0;
  closedSinceSave: number[] = [];
  private commands: Command[] = [];
  private logs = 0;
  /** How many tasks, children and sends are open. */
  private working = 0;
  private firstUnsaved = 1;
  /** How many dormant waits were still needed at the last look. */
  private neededDormant = 0;

  constructor(private readonly vm: Machine) {}

  /** False if no answer of the host could make the flow go on. Needs `review` first. */
  get canProgress(): boolean {
    return this.working > 0 || this.waits.live.size > 0;
  }

  /** True if so many waits may be forgotten that they must be closed before they reach the limit. Needs `review` first. */
  get isCluttered(): boolean {
    return this.dormant - this.neededDormant > this.vm.limits.pendingChildren / 10;
  }

  private get dormant(): number {
    return this.open.size - this.working - this.waits.live.size;
  }

  /** Opens an operation at the flow's present position. The caller issues its command. */
  begin(kind: PendingOp['kind'], name: string, dueAt?: number): Operation {
    const { vm } = this;
    if (this.open.size >= vm.limits.pendingChildren) throw tooManyPending(vm.limits.pendingChildren);
    vm.heap.allocate(CELL_BYTES + name.length);
    vm.spend(20);
    const { code, line, column } = vm.position();
    return this.add(
      new Operation(this.nextOp++, kind, name, line, column, dueAt, newPromise(vm), (code.file ?? -1) + 1),
    );
  }

  add(operation: Operation): Operation {
    this.open.set(operation.op, operation);
    if (isWait(operation)) this.waits.add(operation);
    else this.working++;
    return operation;
  }

  close(operation: Operation): void {
    this.open.delete(operation.op);
    if (isWait(operation)) this.waits.remove(operation);
    else this.working--;
    if (operation.op < this.firstUnsaved) this.closedSinceSave.push(operation.op);
  }

  /** `length` is that of the command's payload. */
  issue(command: Command, length = 0): void {
    this.vm.heap.allocate(CELL_BYTES + length);
    this.commandBytes += CELL_BYTES + length;
    this.commands.push(command);
  }

  /** What every command for the operation holds. */
  headOf(operation: Operation): Place & { op: number } {
    return { op: operation.op, ...placeOf(this.vm.program, operation) };
  }

  issueWait(operation: Operation): void {
    const { name, dueAt } = operation;
    this.issue({ kind: 'wait', ...this.headOf(operation), name, ...(dueAt !== undefined && { dueAt }) });
  }

  log(level: LogLevel, message: string, place = placeAt(this.vm.program, this.vm.position())): void {
    if (++this.logs > MAX_LOGS + 1) return;
    if (this.logs > MAX_LOGS) {
      level = 'warn';
      message = `More than ${MAX_LOGS} messages were logged between two suspensions; the rest are left out.`;
    }
    this.issue({ kind: 'log', ...place, level, message }, message.length);
  }

  takeCommands(): Command[] {
    const { commands } = this;
    this.commands = [];
    this.commandBytes = this.logs = 0;
    return commands;
  }

  /** Takes back all that the host has not yet seen, but the logs. */
  withdrawCommands(): void {
    this.commands = this.commands.filter(({ kind }) => kind === 'log');
  }

  /** To be called when the flow comes to rest. */
  review(): void {
    this.waits.review(this.renew, this.vm.journal);
  }

  /** Asks again with the old deadline: the host gives a signal that came before it, or else the timeout at once. */
  private readonly renew = (lapsed: Operation): void => {
    const { name, line, column, dueAt, promise, file } = lapsed;
    this.close(lapsed);
    this.issueWait(this.add(new Operation(this.nextOp++, 'signal', name, line, column, dueAt, promise, file)));
  };

  openedSinceSave(): Operation[] {
    const opened: Operation[] = [];
    for (let op = this.firstUnsaved; op < this.nextOp; op++) {
      const operation = this.open.get(op);
      if (operation) opened.push(operation);
    }
    return opened;
  }

  markSaved(): void {
    this.firstUnsaved = this.nextOp;
    if (this.closedSinceSave.length > 0) this.closedSinceSave = [];
  }

  /**
   * Closes the timers and waits that nothing awaits or could await again, such as the losers of a race in a loop, and
   * gives the other operations to `keep`. `isReachable` must take into account all that was kept so far.
   */
  keepNeeded(keep: (operation: Operation) => void, isReachable: (promise: PromiseObj) => boolean): void {
    let dormant: Operation[] = [];
    for (const operation of this.open.values()) {
      if (isWait(operation) && !this.waits.live.has(operation)) dormant.push(operation);
      else keep(operation);
    }
    const canWake = (promise: PromiseObj) => promise.state === PromiseState.Pending && isReachable(promise);
    for (let pass = 1, before = 0; dormant.length > 0 && dormant.length !== before; pass++) {
      before = dormant.length;
      dormant = dormant.filter((operation) => {
        const isNeeded = pass > MAX_PASSES || operation.watcher!.promises.some(canWake);
        if (isNeeded) keep(operation);
        return !isNeeded;
      });
    }
    for (const operation of dormant) this.close(operation);
    this.neededDormant = this.dormant;
  }
}
