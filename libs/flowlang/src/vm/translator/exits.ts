/** What translated code calls as it begins, and when it leaves the host's stack before its end. */
import type { FunctionCode } from '../../compiler/program';
import { Closure, Frame, GeneratorFrame, Handler, NO_VALUES, PausedCall, Scope } from '../frames';
import { newGenerator, yieldNow } from '../generators';
import type { Machine } from '../machine';
import { newPromise } from '../promises';
import { PENDING, Pending } from '../routines';
import { CELL_BYTES } from '../sizes';
import { awaitNow } from '../suspension';
import type { FunctionObj, Value } from '../values';
import type { Analysis, State } from './analysis';

export interface Exit {
  /** After `call` the result is put on the stack; `await` and `yield` take their operand from just above it. */
  reason: 'pause' | 'call' | 'await' | 'yield' | 'generator' | 'checkpoint';
  /** Where the function goes on. */
  address: number;
  /** How much of the stack, and how many of the host's variables, are in use. */
  height: number;
  variables: number;
}

/** What the translation of one function tells the code below. */
export interface Landmarks {
  index: number;
  code: FunctionCode;
  exits: Exit[];
  /** The `case` of each address at which the function can go on. */
  labels: Map<number, number>;
  states: Analysis['states'];
}

function pauseAt(address: number, { height, scope }: State): Exit {
  return { reason: 'pause', address, height, variables: scope?.variables ?? 0 };
}

export function labelAt({ labels }: Landmarks, address: number): number {
  const label = labels.get(address);
  if (label === undefined) throw new Error(`The program cannot go on at ${address}.`);
  return label;
}

/** For an async function or a generator, whose frame has an identity from the start. */
export function newFrame(vm: Machine, { index, code }: Landmarks): Frame {
  vm.heap.allocate(CELL_BYTES);
  if (code.generator) return new GeneratorFrame(index, code, undefined, NO_VALUES);
  const frame = new Frame(index, code, undefined, NO_VALUES);
  frame.promise = newPromise(vm);
  return frame;
}

export function leaveNow(
  vm: Machine,
  { index, code, exits, states }: Landmarks,
  exit: number,
  frame: Frame | undefined,
  stack: Value[],
  variables: Value[],
  scope: Scope | undefined,
  handler: Handler | undefined,
  fn: Closure | undefined,
  self: Value,
  args: Value[],
  newTarget: FunctionObj | undefined,
): Value | Pending {
  const { reason, address, height, variables: count } = exit < 0 ? pauseAt(~exit, states.get(~exit)!) : exits[exit];
  frame ??= new Frame(index, code, scope, args);
  frame.pc = address;
  frame.stack = stack.slice(0, height);
  vm.steps += height >> 3;
  frame.scope = scope;
  frame.handler = handler;
  frame.args = args;
  switch (reason) {
    case 'await':
      return awaitNow(vm, frame, stack[height]);
    case 'yield':
      return yieldNow(vm, frame as GeneratorFrame, stack[height]);
    case 'generator':
      return newGenerator(vm, frame as GeneratorFrame, fn!);
    case 'checkpoint':
      return undefined;
    default:
      vm.unwound.push(new PausedCall(frame, fn, self, newTarget, variables.slice(0, count), reason === 'call'));
      return PENDING;
  }
}
