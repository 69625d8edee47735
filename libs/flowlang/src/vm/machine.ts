import { positionAt, Program } from '../compiler/program';
import { Inputs } from '../snapshot/inputs';
import { Journal } from '../snapshot/journal';
import type { Operations } from '../orchestration/operations';
import type { Host, Limits, RunContext } from '../types';
import { LimitExceeded } from './errors';
import { Activation, Frame, RoutineFrame } from './frames';
import { Heap } from './heap';
import type { Job } from './promises';
import type { Obj, Routine, Value } from './values';

/** The state of one run, and the meters of its work. execution.ts sets it in motion. */
export class Machine {
  readonly limits: Limits;
  readonly heap: Heap;
  readonly journal = new Journal();
  readonly inputs = new Inputs(this);
  readonly operations: Operations;

  main!: Frame;
  /** The strings of each tagged template, which are the same array every time. */
  templates: Obj | undefined = undefined;
  nextSerial = 1;

  /** The innermost call; undefined between two jobs. */
  frame: Activation | undefined = undefined;
  depth = 0;
  jobs: Job[] = [];
  nextJob = 0;

  /** Since the last suspension. */
  steps = 0;
  /** The count of steps at which the time slice ends. */
  pause = 0;

  constructor(
    readonly program: Program,
    readonly context: RunContext,
    readonly host: Host,
    makeOperations: (vm: Machine) => Operations,
  ) {
    this.limits = host.limits;
    this.heap = new Heap(this);
    this.operations = makeOperations(this);
  }

  /** Counts work. True if the time slice is over, so that a routine should yield. */
  spend(steps: number): boolean {
    if ((this.steps += Math.ceil(steps)) < this.pause) return false;
    this.afford(0);
    return true;
  }

  /** Ends the run unless so much work is left. */
  afford(steps: number): void {
    if (this.steps + steps > this.limits.work) throw new LimitExceeded('work', this.limits);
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

  enter(frame: Activation): void {
    if (this.depth >= this.limits.callDepth) throw new LimitExceeded('callDepth', this.limits);
    this.depth++;
    this.frame = frame;
  }

  leave(frame: Activation): void {
    this.depth--;
    this.frame = frame.caller;
    if (frame instanceof Frame) frame.caller = undefined;
  }

  /** The routine's result goes to the present call. */
  start(routine: Routine, held: Value[]): void {
    this.spend(8);
    this.enter(new RoutineFrame(routine, held, this.frame));
  }

  /** Hands the present call what it was waiting for. */
  deliver(value: Value): void {
    const { frame } = this;
    if (frame instanceof Frame) frame.stack.push(value);
    else if (frame) frame.input = value;
  }

  /** Makes what the running routine builds count as the flow's memory. */
  hold<T extends Obj>(object: T): T {
    if (this.frame instanceof RoutineFrame) this.frame.held.push(object);
    return object;
  }

  /** Counts memory that the running routine keeps outside any value. */
  reserve(bytes: number): void {
    this.heap.allocate(bytes);
    if (this.frame instanceof RoutineFrame) this.frame.reserved += bytes;
  }

  /** Where the flow's code stands. */
  position(): [line: number, column: number] {
    let { frame } = this;
    while (frame instanceof RoutineFrame) frame = frame.caller;
    frame ??= this.main;
    return positionAt(frame.code, frame.pc);
  }
}
