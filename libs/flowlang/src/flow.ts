/** The `Flow` that a host drives: it joins the VM, orchestration and snapshots. */
import { checkPayload } from '#common';
import './orchestration/api';
import type { Program } from './compiler/program';
import { answer, expire } from './orchestration/answers';
import { isAwaitedInLoop } from './orchestration/awaiting';
import { cancel, wakeInterrupted } from './orchestration/cancellation';
import { checkConditions } from './orchestration/conditions';
import { handleRequest, handleSignal } from './orchestration/handlers';
import { inspect } from './orchestration/inspection';
import { describeOperation, isAwaitable, Operation } from './orchestration/operation';
import { asCancelled, exportOutcome, failure } from './orchestration/outcome';
import { RunState } from './orchestration/run-state';
import { executableOf } from './snapshot/image';
import { readSnapshot } from './snapshot/reader';
import { Writer } from './snapshot/writer';
import type { Command, Flow, Host, Inspection, Listener, Outcome, PendingOp, RunContext, SnapshotPiece } from './types';
import { execute, hasSettled, startMain, startRoutine } from './vm/execution';
import { LimitExceeded } from './vm/limits';
import { PromiseState } from './vm/promise-cells';
import type { Routine } from './vm/routines';
import type { Value } from './vm/values';

const DEADLOCK =
  'The flow waits for a promise that nothing can settle: no task, workflow, timer, signal or request leads to it.';

class RunningFlow implements Flow {
  outcome: Outcome | undefined = undefined;
  private readonly state: RunState;
  private readonly writer: Writer;
  private atRest = false;
  private hasBegun = false;
  /** No condition holds, and nothing has happened since that was found. */
  private isChecked = false;
  /** A limit has ended it, perhaps in the middle of a call. */
  private isCutShort = false;

  /** Without `pieces`, the flow starts from its first line. */
  constructor(program: Program, context: RunContext, host: Host, pieces?: string[]) {
    const state = (this.state = new RunState(executableOf(program), context, host));
    const { vm, operations } = state;
    vm.activate();
    this.writer = new Writer(state);
    if (pieces) {
      const { chain, cancelled, outcome } = readSnapshot(state, pieces);
      this.writer.resume(chain);
      state.cancelled = cancelled;
      this.outcome = outcome;
      operations.review();
      this.atRest = this.hasBegun = true;
    } else {
      startMain(vm);
      const problem = checkPayload(context.inputs, host.limits.payloadBytes);
      if (problem) this.end(failure(vm, problem.type, `The inputs are refused. ${problem.message}`));
    }
  }

  get cancelled(): boolean {
    return this.state.cancelled;
  }

  get hasQueries(): boolean {
    return this.state.operations.handlers.counts.onQuery > 0;
  }

  get weight(): number {
    const { heap, inputs, journal } = this.state.vm;
    return heap.weight + inputs.weight + journal.overlay.weight;
  }

  run(steps: number): boolean {
    if (this.outcome || this.atRest) return true;
    const { vm, operations } = this.state;
    const sliceEnd = Math.min(vm.steps + Math.max(steps, 1), vm.limits.work + 1);
    vm.activate();
    try {
      if (!this.hasBegun) this.begin();
      while (!this.outcome && !this.atRest) {
        if (!execute(vm, sliceEnd, this.isOver)) return false;
        if (!this.outcome) this.comeToRest();
      }
    } catch (error) {
      this.failAtLimit(error);
    }
    // The host gives a URL at once, so waiting for one is no suspension.
    if (operations.urls === 0) vm.steps = 0;
    return true;
  }

  settle(op: number, ok: boolean, json: string): boolean {
    const operation = this.find(op);
    if (operation) this.take(() => answer(this.state, operation, ok, json));
    return operation !== undefined;
  }

  handleSignal(name: string, json: string): void {
    if (!this.outcome) this.take(() => handleSignal(this.state, name, json));
  }

  handleRequest(channel: string, json: string, key: string): void {
    if (!this.outcome) this.take(() => handleRequest(this.state, channel, json, key));
  }

  expire(op: number): boolean {
    const operation = this.find(op);
    if (operation?.dueAt === undefined) return false;
    this.take(() => expire(this.state, operation));
    return true;
  }

  cancel(): void {
    if (this.outcome || this.cancelled) return;
    this.state.cancelled = true;
    if (!this.hasBegun) this.outcome = asCancelled();
    else this.take(() => cancel(this.state));
  }

  takeCommands(): Command[] {
    return this.state.operations.takeCommands();
  }

  listeners(): ReadonlyMap<string, readonly Listener[]> {
    return this.isSuspended() ? this.state.operations.waits.listeners : new Map();
  }

  listenerOf(op: number): Listener | undefined {
    const operation = this.find(op);
    return operation && this.state.operations.waits.listenerOf(operation);
  }

  namesEndingCondition(op: number): string[] | undefined {
    if (this.find(op)?.kind !== 'condition') return undefined;
    return this.state.operations.handlers.all().flatMap(({ kind, name }) => (kind === 'onSignal' ? [name] : []));
  }

  isAwaitedInLoop(op: number): boolean {
    const operation = this.find(op);
    this.state.vm.activate();
    return operation !== undefined && isAwaitedInLoop(operation.promise);
  }

  takeNewListenerNames(): string[] {
    const { newNames } = this.state.operations.waits;
    const names = [...newNames];
    if (names.length > 0) newNames.clear();
    return names;
  }

  pending(): PendingOp[] {
    if (this.outcome) return [];
    const { operations, vm } = this.state;
    return [...operations.open.values()]
      .filter((open) => !open.lapsed && isAwaitable(open))
      .map((open) => describeOperation(vm.program, open));
  }

  save(): SnapshotPiece | undefined {
    if (!this.isSuspended()) return this.writer.saveEnd(this.cancelled, this.outcome!);
    return this.write((error) => this.failAtLimit(error));
  }

  saveForQueries(): SnapshotPiece | undefined {
    const { vm, operations } = this.state;
    if (this.isCutShort) return undefined;
    vm.activate();
    for (const operation of operations.open.values()) if (operation.kind !== 'onQuery') operations.close(operation);
    vm.journal.giveUp();
    return this.write((error) => {
      if (!(error instanceof LimitExceeded)) throw error;
    });
  }

  inspect(): Inspection {
    this.state.vm.activate();
    return this.isSuspended() ? inspect(this.state) : { variables: {}, waitingOn: [], handlers: [], branches: [] };
  }

  private write(onError: (error: unknown) => void): SnapshotPiece | undefined {
    try {
      this.state.vm.activate();
      return this.writer.save(this.cancelled);
    } catch (error) {
      return void onError(error);
    } finally {
      this.state.vm.steps = 0;
    }
  }

  /** Once the body has ended, jobs go on only while they may still answer a request. */
  private readonly isOver = (): boolean => {
    const { vm, operations, fatal } = this.state;
    return this.outcome !== undefined || fatal !== undefined || (hasSettled(vm.main) && operations.requests === 0);
  };

  private begin(): void {
    const { operations, vm } = this.state;
    this.hasBegun = true;
    for (const { level, message, ...place } of vm.program.image?.logs ?? []) operations.log(level, message, place);
  }

  private isSuspended(): boolean {
    if (!this.outcome && !this.atRest) throw new Error('The flow is not at rest: call run() until it returns true.');
    return !this.outcome;
  }

  private find(op: number): Operation | undefined {
    const operation = this.outcome ? undefined : this.state.operations.open.get(op);
    return operation && !operation.lapsed && isAwaitable(operation) ? operation : undefined;
  }

  private take(input: () => void): void {
    this.atRest = this.isChecked = false;
    this.state.vm.activate();
    try {
      input();
    } catch (error) {
      this.failAtLimit(error);
    }
  }

  /** No call is under way and no job is left. */
  private comeToRest(): void {
    const { vm, operations, fatal } = this.state;
    const { state, value } = vm.main.promise!;
    if (fatal) return startRoutine(vm, this.conclude(false, fatal.value), [fatal.value]);
    if (operations.conditions.size > 0 && !this.isChecked && !this.isOver()) {
      return startRoutine(
        vm,
        checkConditions(this.state, () => (this.isChecked = true)),
        [],
      );
    }
    if (hasSettled(vm.main)) return startRoutine(vm, this.conclude(state === PromiseState.Fulfilled, value), [value]);
    this.isChecked = false;
    operations.review();
    if (operations.awaitsHost) this.atRest = true;
    else if (this.cancelled && wakeInterrupted(vm)) return;
    else if (operations.isListening) this.atRest = true;
    else this.end(failure(vm, 'Deadlock', DEADLOCK));
  }

  private *conclude(isReturned: boolean, value: Value): Routine<void> {
    this.end(yield* exportOutcome(this.state.vm, isReturned, value, 'The result'));
  }

  private failAtLimit(error: unknown): void {
    if (!(error instanceof LimitExceeded)) throw error;
    this.isCutShort = true;
    // Nothing is served by starting the flood of tasks that broke the limit.
    if (error.limit === 'pendingChildren' || error.limit === 'stateBytes') this.state.operations.withdrawCommands();
    this.end(failure(this.state.vm, 'LimitExceeded', error.message));
  }

  private end(outcome: Outcome): void {
    this.outcome = this.cancelled ? asCancelled(outcome) : outcome;
  }
}

/** A new run, which does nothing before its first `run`. */
export function startFlow(program: Program, context: RunContext, host: Host): Flow {
  return new RunningFlow(program, context, host);
}

/** A run at rest, from its latest base and the deltas since, in order. Throws `FormatError`. */
export function restoreFlow(program: Program, context: RunContext, host: Host, pieces: string[]): Flow {
  return new RunningFlow(program, context, host, pieces);
}
