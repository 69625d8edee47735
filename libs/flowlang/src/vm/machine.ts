import type { Limits } from '#common';
import type { Program } from '../compiler/program';
import type { Embedder } from './embedder';
import { Activation, Closure, Frame, PausedCall, RoutineFrame, Scope } from './frames';
import { Heap, HeapOwner } from './heap';
import { HeapWalk } from './heap-walk';
import type { Image } from './image';
import { Inputs } from './inputs';
import { Journal } from './journal';
import { overLimit } from './limits';
import type { Job } from './promise-cells';
import type { Pending } from './routines';
import { Position, positionIn, Sites } from './sites';
import { CELL_BYTES } from './sizes';
import type { Cell, FunctionObj, Obj, Value } from './values';

/** A function of the flow, as the host runs it. With a `frame` it goes on from there, by throwing if `thrown` is set. */
export type Entry = (
  vm: Machine,
  fn: Closure | undefined,
  self: Value,
  args: Value[],
  newTarget?: FunctionObj,
  frame?: Frame,
  thrown?: { value: Value },
  variables?: Value[],
) => Value | Pending;

/** A program, with what all its runs in this process share. */
export interface Executable {
  readonly program: Program;
  /** By the function's index. */
  readonly entries: Entry[];
  readonly sites: Sites;
  readonly image: Image | undefined;
}

/** The state of one run, and the meters of its work. execution.ts sets it in motion. */
export class Machine implements HeapOwner {
  readonly program: Program;
  readonly entries: Entry[];
  readonly sites: Sites;
  readonly image: Image | undefined;
  readonly limits: Limits;
  readonly heap: Heap;
  readonly journal = new Journal();
  readonly inputs: Inputs;

  main!: Frame;
  /** The strings of each tagged template, which are the same array every time. */
  templates: Obj | undefined;
  /** The `globalThis` of packages, and the scope of each module. Both are made before the image is. */
  global: Obj | undefined;
  modules: Scope[];
  nextSerial: number;

  /** The calls under way that are not on the host's stack, outermost first. */
  readonly stack: Activation[] = [];
  /** Those that have just left the host's stack, innermost first. */
  readonly unwound: Activation[] = [];
  /** How the last call ended, on its way to the innermost of `stack`. */
  result: Value = undefined;
  thrown: { readonly value: Value } | undefined = undefined;
  /** The innermost routine on the host's stack. */
  routine: RoutineFrame | undefined = undefined;
  /** How many calls are under way, and at how many the next must be put aside. */
  depth = 0;
  maxDepth = 0;
  /** Where the flow's code stands, and by depth where each call was made from; 0 for a call of a built-in. */
  site = 0;
  readonly trail: number[] = [];
  jobs: Job[] = [];
  nextJob = 0;

  /** Since the last suspension. */
  steps = 0;
  /** The count of steps at which all calls leave the host's stack. */
  pause = 0;
  /** The count of steps at which the time slice ends. */
  sliceEnd = 0;

  constructor(
    { program, entries, sites, image }: Executable,
    readonly embedder: Embedder,
  ) {
    this.program = program;
    this.entries = entries;
    this.sites = sites;
    this.image = image;
    this.templates = image?.templates;
    this.global = image?.global;
    this.modules = image?.modules ?? [];
    this.nextSerial = image?.nextSerial ?? 1;
    this.limits = embedder.limits;
    this.heap = new Heap(this, this.limits, this.journal);
    this.inputs = new Inputs(embedder, image ? 2 : 1);
  }

  /** Puts this run's changes to the image in place. Whoever turns to this machine from another calls it first. */
  activate(): void {
    this.image?.show(this.journal.overlay);
  }

  /** Counts work. True if the time slice is over, so that a routine should yield. */
  spend(steps: number): boolean {
    if ((this.steps += Math.ceil(steps)) < this.pause) return false;
    this.afford(0);
    return true;
  }

  /** Ends the run unless so much work is left. */
  afford(steps: number): void {
    if (this.steps + steps > this.limits.work) throw overLimit('work', this.limits);
  }

  /** For time that the host spends, which is no work of the flow's. */
  shortenSlice(steps: number): void {
    this.sliceEnd -= steps;
    this.pause = Math.min(this.pause, this.sliceEnd);
  }

  interrupt(): void {
    this.pause = 0;
  }

  /** Counts one pass over a text. */
  scan(text: string): void {
    this.heap.read(text);
    this.spend(text.length >> 5);
  }

  /** Counts the making of a text. */
  produce(length: number): void {
    this.heap.allocate(16 + length);
    this.spend(length / 32);
  }

  /** Makes what the running routine builds, a value or a list of them, count as the flow's memory. Only for routines. */
  hold<T extends Value | Value[]>(built: T): T {
    this.routine!.held.push(built);
    return built;
  }

  /** Counts memory that the running routine keeps outside any value. Only for routines. */
  reserve(bytes: number): void {
    this.heap.allocate(bytes);
    this.routine!.reserved += bytes;
  }

  /** Whether the innermost code of the flow is a package's. */
  get isInPackage(): boolean {
    return this.sites.isInPackage(this.site);
  }

  /** The sites of the innermost calls under way, innermost first. */
  callers(most: number): number[] {
    const sites = this.site === 0 ? [] : [this.site];
    for (let depth = this.depth - 1; depth >= 0 && sites.length < most; depth--) {
      if (this.trail[depth] !== 0) sites.push(this.trail[depth]);
    }
    return sites;
  }

  /** Where the flow's own code stands: a package's only if nothing else is under way. */
  position(): Position {
    const { sites, site, main } = this;
    const own = site !== 0 && !this.isInPackage ? site : this.callers(1000).find((at) => !sites.isInPackage(at));
    return (own ?? site) === 0 ? positionIn(main.code, main.pc) : sites.position(own ?? site);
  }

  /** The async calls that wait, oldest first. */
  waitingFrames(): Frame[] {
    const frames = new Set(this.image?.waiting);
    this.measure(Infinity, (cell) => cell instanceof Frame && frames.add(cell));
    return [...frames].filter(({ awaiting }) => awaiting).sort((a, b) => a.serial - b.serial);
  }

  /** Starts a walk from the roots that a machine has at rest, without the embedder's. */
  startWalk(maxBytes: number): HeapWalk {
    const walk = new HeapWalk(maxBytes);
    walk.cell(this.main);
    walk.optional(this.templates);
    walk.optional(this.global);
    if (!this.image) for (const scope of this.modules) walk.optional(scope);
    for (const cell of this.journal.touched) walk.add(cell);
    return walk;
  }

  /** Walks all that is alive, and shows each cell to `found`. No call may be on the host's stack. */
  measure(maxBytes: number, found?: (cell: Cell) => void): HeapWalk {
    const { roots, externalBytes } = this.embedder;
    const queued = externalBytes + (this.jobs.length - this.nextJob) * CELL_BYTES;
    const rootCount = roots.size + this.journal.touched.size;
    if (queued + rootCount * CELL_BYTES > maxBytes) return Object.assign(new HeapWalk(maxBytes), { bytes: Infinity });
    const walk = this.startWalk(maxBytes);
    walk.bytes += queued;
    for (const cell of roots.values()) walk.cell(cell);
    for (let i = this.nextJob; i < this.jobs.length; i++) {
      const { reaction, source, then } = this.jobs[i];
      walk.cell(reaction);
      walk.cell(source);
      walk.value(then);
    }
    for (const activation of this.stack) walkActivation(walk, activation);
    walk.value(this.thrown ? this.thrown.value : this.result);
    walk.drain(found);
    return walk;
  }
}

function walkActivation(walk: HeapWalk, activation: Activation): void {
  if (activation instanceof RoutineFrame) {
    walk.bytes += activation.reserved;
    for (const held of activation.held) walk.values(Array.isArray(held) ? held : [held]);
    return;
  }
  walk.value(activation.fn);
  walk.value(activation.self);
  if (activation instanceof PausedCall) walk.cell(activation.frame);
  walk.values(activation instanceof PausedCall ? activation.variables : activation.args);
}
