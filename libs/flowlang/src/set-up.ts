/**
 * Runs the start of a program with imports once, at deploy: its modules, and then the flow's own top-level statements, up
 * to the last checkpoint before anything that could differ between runs. Every run begins from that state, the image.
 */
import type { Limits } from '#common';
import { Op, operandCount } from './compiler/opcodes';
import { fileOf, FunctionCode, ImageData, ImportedFile, Program } from './compiler/program';
import './orchestration/api';
import { placeAt } from './orchestration/operation';
import { NeedsRun } from './orchestration/run-state';
import { writeImage } from './snapshot/image';
import { peek, show } from './vm/describe';
import type { ConsoleLevel, Embedder } from './vm/embedder';
import { continueMain, execute, startMain } from './vm/execution';
import { LimitExceeded } from './vm/limits';
import { Executable, Machine } from './vm/machine';
import { PromiseState } from './vm/promise-cells';
import { newExecutable } from './vm/translator';
import { Cell, Obj } from './vm/values';

const SLICE_STEPS = 200_000;
/** What the flow's own statements may add. More is likely data that each run changes, which the image would not spare it. */
const OWN_STEPS = 2_000_000;
const OWN_BYTES = 4 * 2 ** 20;
const MAX_LOGS = 100;
const LONGEST_FAILURE = 2000;

interface Where {
  /** Undefined for the flow's own. */
  file: ImportedFile | undefined;
  line: number;
  column: number;
}

/** Why the set-up did not get through the modules. */
export type Hindrance = { where: Where } & (
  | { kind: 'per-run'; deed: string }
  /** Every run would fail. `text` is the error's stack if it has one. */
  | { kind: 'failure'; text: string }
);

/**
 * lodash reads the clock as it makes its functions, only to see whether it is being called very often. To a run, any
 * time in the past means that it was loaded long ago, as on a server.
 */
function isLodashThrottle(program: Program, code: FunctionCode): boolean {
  const file = fileOf(program, code);
  if (!file || !/node_modules\/lodash[^/]*\//.test(file.path)) return false;
  return /^function\(\) \{\s*var stamp = nativeNow\(\),\s*remaining = HOT_SPAN/.test(file.source.slice(...code.span));
}

/** An address in the first call from there on, or else the function's end. */
function withinNextCall({ code }: FunctionCode, address: number): number {
  while (address < code.length && code[address] !== Op.Call) address += 1 + operandCount(code[address]);
  return Math.min(address + 1, code.length);
}

class SetUp implements Embedder {
  readonly vm: Machine;
  readonly roots = new Set<Cell>();
  readonly externalBytes = 0;
  readonly logs: ImageData['logs'] = [];
  /** How many checkpoints it has reached in a state that could be shared. */
  reached = 0;
  private isAfterModule = false;
  private allowance = { steps: Infinity, bytes: Infinity };

  constructor(
    executable: Executable,
    readonly sourceName: string,
    readonly limits: Limits,
    /** How many of the checkpoints that follow a module are still to be reached. */
    public modulesLeft: number,
  ) {
    this.vm = new Machine(executable, this);
  }

  get inputs(): never {
    throw new NeedsRun(this.vm, 'reads Inputs');
  }

  now(): number {
    const { vm } = this;
    if (isLodashThrottle(vm.program, vm.sites.position(vm.site || 1).code)) return 0;
    throw new NeedsRun(vm, 'reads the clock');
  }

  random(): never {
    throw new NeedsRun(this.vm, 'takes a random number');
  }

  uuid(): never {
    return this.random();
  }

  interruption(): never {
    throw new NeedsRun(this.vm, 'is cancelled');
  }

  log(level: ConsoleLevel, message: string): void {
    const { vm } = this;
    if (this.logs.push({ ...placeAt(vm.program, vm.position()), level, message }) <= MAX_LOGS) return;
    throw new NeedsRun(vm, `logs more than ${MAX_LOGS} messages`);
  }

  /** The jobs that a module leaves run before the next. Those of the flow's own statements must keep their turn. */
  onCheckpoint(afterModule: boolean): void {
    const { vm } = this;
    this.isAfterModule = afterModule;
    if (!afterModule && vm.nextJob < vm.jobs.length) throw new NeedsRun(vm, 'leaves a callback waiting');
  }

  /** Goes on until it has reached so many checkpoints, or can go no further. */
  *advance(wanted: number): Generator<void, Hindrance | undefined> {
    const { vm } = this;
    startMain(vm);
    try {
      for (;;) {
        while (!execute(vm, Math.min(vm.steps + SLICE_STEPS, this.limits.work + 1))) {
          if (this.isOverAllowance) return undefined;
          yield;
        }
        if (vm.main.awaiting) throw new NeedsRun(vm, 'waits for a promise that it does not settle');
        if (vm.main.promise!.state !== PromiseState.Pending) return this.failure();
        if (this.isOverAllowance || ++this.reached === wanted) return undefined;
        if (this.isAfterModule && --this.modulesLeft === 0 && wanted === Infinity) {
          this.allowance = { steps: vm.steps + OWN_STEPS, bytes: vm.heap.weight + OWN_BYTES };
        }
        continueMain(vm);
      }
    } catch (error) {
      if (error instanceof LimitExceeded) return { kind: 'failure', where: this.at(vm.site), text: error.message };
      if (!(error instanceof NeedsRun)) throw error;
      return { kind: 'per-run', where: this.at(error.site), deed: error.deed };
    }
  }

  private get isOverAllowance(): boolean {
    return this.vm.steps > this.allowance.steps || this.vm.heap.weight > this.allowance.bytes;
  }

  private at(site: number): Where {
    const { vm } = this;
    const { code, line, column } = site === 0 ? vm.position() : vm.sites.position(site);
    return { file: fileOf(vm.program, code), line, column };
  }

  /** Only an error's stack still tells where it was made. */
  private failure(): Hindrance {
    const { main, program, sites } = this.vm;
    const { value } = main.promise!;
    const stack = value instanceof Obj ? peek(value, 'stack') : undefined;
    const text = typeof stack === 'string' ? stack.slice(0, LONGEST_FAILURE) : show(value);
    const [, path, line, column] = /^ +at (?:.*? \()?(.*):(\d+):(\d+)\)?$/m.exec(text) ?? [];
    const file = program.files.find((imported) => imported.path === path);
    if (file) return { kind: 'failure', text, where: { file, line: Number(line), column: Number(column) } };
    // The main body's frame stands at the checkpoint before it calls the module.
    return { kind: 'failure', text, where: this.at(sites.of(0, withinNextCall(main.code, main.pc))) };
  }
}

/** It yields between time slices. Nothing that it runs varies, so a second go stops where the first was last safe. */
export function* setUp(
  program: Program,
  name: string,
  limits: Limits,
  moduleCheckpoints: number,
): Generator<void, { image?: ImageData; hindrance?: Hindrance }> {
  const executable = newExecutable(program);
  const trial = new SetUp(executable, name, limits, moduleCheckpoints);
  const ending = yield* trial.advance(Infinity);
  const hindrance = trial.modulesLeft > 0 ? ending : undefined;
  if (hindrance?.kind === 'failure') return { hindrance };
  const final = new SetUp(executable, name, limits, moduleCheckpoints);
  const late = yield* final.advance(trial.reached);
  if (late) return { hindrance: late };
  yield;
  const image = { ...writeImage(final.vm), logs: final.logs };
  yield;
  return { image, hindrance };
}
