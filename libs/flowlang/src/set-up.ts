/**
 * Runs the start of a program with imports once, at deploy: its modules, and then the flow's own top-level statements, up
 * to the last checkpoint before anything that could differ between runs. Every run begins from that state, the image.
 */
import type { Limits } from '#common';
import { Op, operandCount } from './compiler/opcodes';
import { fileOf, ImageData, ImportedFile, Program } from './compiler/program';
import './orchestration/api';
import { placeAt } from './orchestration/operation';
import { NeedsRun } from './orchestration/run-state';
import { writeImage } from './snapshot/image';
import { findStamps, TRIAL_TIMES } from './snapshot/stamps';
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
const YEAR = 366 * 86_400_000;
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

class SetUp implements Embedder {
  readonly vm: Machine;
  readonly roots = new Set<Cell>();
  readonly externalBytes = 0;
  readonly logs: ImageData['logs'] = [];
  /** How many checkpoints it has reached in a state that could be shared. */
  reached = 0;
  hasReadClock = false;
  private allowance = { steps: Infinity, bytes: Infinity };

  constructor(
    executable: Executable,
    readonly sourceName: string,
    readonly limits: Limits,
    /** How many checkpoints come before the flow's own statements. */
    private readonly moduleCheckpoints: number,
    /** What a package that is loading takes for the time. */
    private readonly clock?: number,
  ) {
    this.vm = new Machine(executable, this);
  }

  get inputs(): never {
    throw new NeedsRun(this.vm, 'reads Inputs');
  }

  now(): number {
    const { vm, clock } = this;
    const isOwn = (site: number) => !vm.sites.isInPackage(site) && vm.sites.position(site).code !== vm.main.code;
    if (clock === undefined || this.isThroughModules || vm.callers(Infinity).some(isOwn)) {
      throw new NeedsRun(vm, 'reads the clock');
    }
    this.hasReadClock = true;
    return clock;
  }

  /** Whatever comes from a calendar, such as whether it is Friday, is likely to be the same at both trial times. */
  onDate(time: number): void {
    if (this.hasReadClock && Math.abs(time - this.clock!) < YEAR) throw new NeedsRun(this.vm, 'reads the clock');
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
        if (this.reached === this.moduleCheckpoints && wanted === Infinity) {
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

  get isThroughModules(): boolean {
    return this.reached >= this.moduleCheckpoints;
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
    const { main, program } = this.vm;
    const { value } = main.promise!;
    const stack = value instanceof Obj ? peek(value, 'stack') : undefined;
    const text = typeof stack === 'string' ? stack.slice(0, LONGEST_FAILURE) : show(value);
    const [, path, line, column] = /^ +at (?:.*? \()?(.*):(\d+):(\d+)\)?$/m.exec(text) ?? [];
    const file = program.files.find((imported) => imported.path === path);
    // The main body's frame stands at the checkpoint before it calls the module.
    let call = main.pc;
    while (call < main.code.code.length && main.code.code[call] !== Op.Call)
      call += 1 + operandCount(main.code.code[call]);
    const next = this.vm.sites.of(0, Math.min(call + 1, main.code.code.length));
    return {
      kind: 'failure',
      text,
      where: file ? { file, line: Number(line), column: Number(column) } : this.at(next),
    };
  }
}

interface Outcome {
  image?: ImageData;
  hindrance?: Hindrance;
}

/**
 * Nothing that it runs varies, so a second go stops where the first was last safe. If a package has read the clock, a
 * third at another time shows whether it did more than note it, and then the result is undefined.
 */
function* attempt(
  begin: (clock?: number) => SetUp,
  clocks: number[],
  most: number,
): Generator<void, Outcome | undefined> {
  const trial = begin(clocks[0]);
  const ending = yield* trial.advance(most);
  const hindrance = trial.isThroughModules ? undefined : ending;
  if (hindrance?.kind === 'failure') return trial.hasReadClock ? undefined : { hindrance };
  const images: ImageData[] = [];
  for (const clock of trial.hasReadClock ? clocks : [undefined]) {
    const final = begin(clock);
    const late = yield* final.advance(trial.reached);
    if (late || final.reached < trial.reached) return trial.hasReadClock ? undefined : { hindrance: late };
    yield;
    images.push({ ...writeImage(final.vm), stamps: [], logs: final.logs });
    yield;
  }
  const stamps = trial.hasReadClock ? findStamps(images[0], images[1]) : [];
  return stamps && { image: { ...images[0], stamps }, hindrance };
}

/** It yields between time slices. */
export function* setUp(program: Program, name: string, limits: Limits, checkpoints: number): Generator<void, Outcome> {
  const executable = newExecutable(program);
  const begin = (clock?: number) => new SetUp(executable, name, limits, checkpoints, clock);
  return (
    (yield* attempt(begin, TRIAL_TIMES, Infinity)) ??
    (yield* attempt(begin, TRIAL_TIMES, checkpoints)) ??
    (yield* attempt(begin, [], Infinity))!
  );
}
