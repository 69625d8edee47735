import type { Command, LogLevel, Place } from '../types';
import { typeError } from '../vm/errors';
import { LimitExceeded } from '../vm/limits';
import type { Machine } from '../vm/machine';
import { PromiseObj, PromiseState } from '../vm/promise-cells';
import { newPromise } from '../vm/promises';
import { CELL_BYTES } from '../vm/sizes';
import type { Value } from '../vm/values';
import { HandlerTable } from './handler-table';
import { isHandler, LinkedOperation, Operation, OperationKind, placeAt, placeOf } from './operation';
import { Waits } from './waits';

/** Between two `takeCommands`. Each becomes a row of the timeline. */
const MAX_LOGS = 10_000;
/** How often to look for dormant waits that only other dormant ones lead to, before keeping them all. */
const MAX_PASSES = 4;

const isWait = ({ kind }: Operation) => kind === 'timer' || kind === 'signal' || kind === 'condition';

const READ_ONLY =
  'A query only reads. Its handler cannot start, wait for, emit or label anything: use Workflow.onRequest for that.';

function tooManyPending(limit: number): LimitExceeded {
  return new LimitExceeded(
    'pendingChildren',
    `The limit on pending children is exceeded: more than ${limit} tasks, workflows, timers, waits and handlers at once.`,
  );
}

/** What a run has asked of its host: the commands not yet taken, and the operations not yet answered. */
export class OperationTable {
  nextOp = 1;
  /** Oldest first. */
  readonly open = new Map<number, Operation>();
  readonly waits = new Waits();
  readonly handlers = new HandlerTable();
  /** Oldest first. */
  readonly conditions = new Set<LinkedOperation>();
  /** How many requests the handlers have yet to answer. */
  requests = 0;
  /** How many callbacks wait for their URL. */
  urls = 0;
  /** Set while a query runs. */
  isReadOnly = false;
  /** The memory that the commands take. */
  commandBytes = 0;
  closedSinceSave: number[] = [];
  private commands: Command[] = [];
  private logs = 0;
  /** How many tasks, children, sends and URLs are open. */
  private working = 0;
  private openWaits = 0;
  /** The open operations that each `AbortSignal` would end. */
  private readonly abortable = new Map<Value, Set<Operation>>();
  private firstUnsaved = 1;
  /** How many dormant waits were still needed at the last look. */
  private neededDormant = 0;

  constructor(private readonly vm: Machine) {}

  /** False if no answer of the host could make the flow go on. Needs `review` first. */
  get awaitsHost(): boolean {
    return this.working > 0 || this.waits.live.size > this.waits.untimedConditions.size;
  }

  /** Whether a signal or request could run some of the flow. */
  get isListening(): boolean {
    const { onSignal, onRequest } = this.handlers.counts;
    return onSignal + onRequest > 0;
  }

  /** True if so many waits may be forgotten that they must be closed before they reach the limit. Needs `review` first. */
  get isCluttered(): boolean {
    return this.dormant - this.neededDormant > this.vm.limits.pendingChildren / 10;
  }

  private get dormant(): number {
    return this.openWaits - this.waits.live.size;
  }

  /** Opens an operation at the flow's present position. The caller issues its command. */
  begin(kind: OperationKind, name: string, dueAt?: number, held?: Value, signals?: Value[]): Operation {
    const { vm } = this;
    this.makeRoom(name, signals?.length);
    const { code, line, column } = vm.position();
    const Type = held === undefined && !signals ? Operation : LinkedOperation;
    const operation = new Type(this.nextOp++, kind, name, line, column, dueAt, newPromise(vm), (code.file ?? -1) + 1);
    if (operation instanceof LinkedOperation) Object.assign(operation, { held, signals: signals?.slice() ?? [] });
    return this.add(operation);
  }

  /** Opens an operation at the position of another. */
  beginBeside({ line, column, file }: Operation, kind: OperationKind, name: string): Operation {
    this.makeRoom(name);
    return this.add(new Operation(this.nextOp++, kind, name, line, column, undefined, newPromise(this.vm), file));
  }

  private makeRoom(name: string, signals = 0): void {
    const { vm } = this;
    if (this.isReadOnly) typeError(vm, READ_ONLY);
    if (this.open.size >= vm.limits.pendingChildren) throw tooManyPending(vm.limits.pendingChildren);
    vm.heap.allocate(CELL_BYTES * (1 + signals) + name.length);
    vm.spend(20 + 5 * signals);
  }

  add(operation: Operation): Operation {
    this.open.set(operation.op, operation);
    this.count(operation, 1);
    if (isWait(operation)) this.waits.add(operation);
    if (!(operation instanceof LinkedOperation)) return operation;
    for (const signal of operation.signals) {
      this.abortable.set(signal, (this.abortable.get(signal) ?? new Set<Operation>()).add(operation));
    }
    if (operation.kind === 'condition') this.conditions.add(operation);
    else if (isHandler(operation)) {
      this.handlers.add(operation);
      if (operation.kind !== 'onQuery') this.waits.setListening(operation, true);
    }
    return operation;
  }

  close(operation: Operation): void {
    this.open.delete(operation.op);
    this.count(operation, -1);
    if (isWait(operation)) this.waits.remove(operation);
    if (operation.op < this.firstUnsaved) this.closedSinceSave.push(operation.op);
    if (!(operation instanceof LinkedOperation)) return;
    for (const signal of operation.signals) {
      const others = this.abortable.get(signal)!;
      others.delete(operation);
      if (others.size === 0) this.abortable.delete(signal);
    }
    if (operation.kind === 'condition') this.conditions.delete(operation);
    else if (isHandler(operation)) {
      this.handlers.remove(operation);
      this.waits.setListening(operation, false);
    }
  }

  /** Closes an operation that the host has not answered, and tells it so. */
  closeEarly(operation: Operation, reason: 'met' | 'aborted'): void {
    const { kind, name } = operation;
    const of = kind as Extract<Command, { kind: 'close' }>['of'];
    this.issue({ kind: 'close', ...this.headOf(operation), of, name, reason });
    this.close(operation);
  }

  /** Stops waiting for a child, which its `AbortSignal` can still cancel. */
  letGo(child: Operation): void {
    this.count(child, -1);
    this.vm.journal.change(child);
    child.lapsed = true;
  }

  private count(operation: Operation, change: 1 | -1): void {
    if (isWait(operation)) this.openWaits += change;
    else if (operation.kind === 'request') this.requests += change;
    else if (!isHandler(operation) && !operation.lapsed) this.working += change;
    if (operation.kind === 'url') this.urls += change;
  }

  /** Oldest first. */
  abortedBy(signal: Value): Operation[] {
    return [...(this.abortable.get(signal) ?? [])];
  }

  /** `length` is that of the command's payload. */
  issue(command: Command, length = 0): void {
    if (this.isReadOnly && command.kind !== 'log' && command.kind !== 'answer') typeError(this.vm, READ_ONLY);
    this.vm.heap.allocate(CELL_BYTES + length);
    this.commandBytes += CELL_BYTES + length;
    this.commands.push(command);
  }

  here(): Place {
    return placeAt(this.vm.program, this.vm.position());
  }

  /** What every command for the operation holds. */
  headOf(operation: Operation): Place & { op: number } {
    return { op: operation.op, ...placeOf(this.vm.program, operation) };
  }

  issueWait(operation: Operation): void {
    const { name, dueAt } = operation;
    this.issue({ kind: 'wait', ...this.headOf(operation), name, ...(dueAt !== undefined && { dueAt }) });
  }

  log(level: LogLevel, message: string, place = this.here()): void {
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

  /** Takes back all that the host has not yet seen, but the logs and answers. */
  withdrawCommands(): void {
    this.commands = this.commands.filter(({ kind }) => kind === 'log' || kind === 'answer');
  }

  /** To be called when the flow comes to rest. */
  review(): void {
    this.waits.review(this.renew, this.vm.journal);
  }

  /** Asks again with the old deadline: the host gives a signal that came before it, or else the timeout at once. */
  private readonly renew = (lapsed: Operation): void => {
    const { name, line, column, dueAt, promise, file } = lapsed;
    this.close(lapsed);
    const Type = lapsed.constructor as typeof Operation;
    const wait = new Type(this.nextOp++, 'signal', name, line, column, dueAt, promise, file);
    if (lapsed instanceof LinkedOperation) Object.assign(wait, { signals: lapsed.signals });
    this.issueWait(this.add(wait));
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
