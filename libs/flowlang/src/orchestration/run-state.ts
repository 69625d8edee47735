import type { Limits } from '#common';
import type { Host, RunContext } from '../types';
import type { ConsoleLevel, Embedder } from '../vm/embedder';
import { newError } from '../vm/errors';
import { Executable, Machine } from '../vm/machine';
import type { ErrorObj, Value } from '../vm/values';
import { OperationTable } from './operation-table';

/** Ends the set-up of a program's image: the code asks for something that differs from run to run. */
export class NeedsRun {
  readonly site: number;

  constructor(
    vm: Machine,
    /** Such as "reads the clock". */
    readonly deed: string,
  ) {
    this.site = vm.site;
  }
}

/** One run in memory: its machine, and what it has asked of the host. It is the machine's embedder. */
export class RunState implements Embedder {
  readonly limits: Limits;
  readonly sourceName: string;
  readonly inputs: string;
  readonly vm: Machine;
  readonly operations: OperationTable;
  /** How many payloads are being written. */
  openPayloads = 0;
  cancelled = false;
  labels: Record<string, string> | null;
  /** What a handler has let out, which ends the run. */
  fatal: { value: Value } | undefined = undefined;

  constructor(
    executable: Executable,
    readonly context: RunContext,
    private readonly host: Host,
  ) {
    this.limits = host.limits;
    this.sourceName = context.name;
    this.inputs = context.inputs;
    this.vm = new Machine(executable, this);
    this.operations = new OperationTable(this.vm);
    this.operations.nextOp = context.firstOp ?? 1;
    this.labels = context.labels ?? null;
  }

  /** For the built-ins of orchestration, which like all built-ins are given only the machine. */
  static of(vm: Machine): RunState {
    if (!(vm.embedder instanceof RunState)) throw new NeedsRun(vm, 'uses Task, Workflow, Signal or Timer');
    return vm.embedder;
  }

  get roots(): Embedder['roots'] {
    return this.operations.open;
  }

  get externalBytes(): number {
    return this.operations.commandBytes;
  }

  fail(value: Value): void {
    this.fatal ??= { value };
  }

  now(): number {
    return this.host.now();
  }

  random(): number {
    return this.host.random();
  }

  uuid(): string {
    return this.host.uuid();
  }

  log(level: ConsoleLevel, message: string): void {
    this.operations.log(level, message);
  }

  interruption(): ErrorObj {
    return cancelledError(this.vm);
  }
}

export function cancelledError(vm: Machine, lines?: string): ErrorObj {
  return newError(vm, 'CancelledError', 'The run was cancelled.', lines);
}
