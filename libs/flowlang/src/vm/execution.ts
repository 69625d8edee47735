/** Drives a machine: the innermost call while there is one, and otherwise the next job. */
import { resumeRoutineNow, runNativeNow, runNow } from './calls';
import { reportMemberNow } from './combinators';
import { Thrown, thrownValue } from './errors';
import { Activation, AwaitReaction, DeferredCall, Frame, NO_VALUES, PausedCall, RoutineFrame } from './frames';
import { overLimit } from './limits';
import type { Machine } from './machine';
import type { Native } from './natives';
import { isPlainPromise, Job, MemberReaction, PromiseObj, PromiseState, ThenReaction } from './promise-cells';
import { adopt, newPromise, react, resolveNow, settle } from './promises';
import { builtInFunction } from './realm';
import { call, isPending, Pending, resultOf, Routine } from './routines';
import { resumeNow } from './suspension';
import type { Value } from './values';

/** How many calls may be on the host's stack at once. The translator bounds the size of each. */
const HOST_DEPTH = 100;

export function startMain(vm: Machine): void {
  const { image, program } = vm;
  const main = (vm.main = new Frame(0, program.functions[0], image?.scope, NO_VALUES));
  if (image) Object.assign(main, { pc: image.address, handler: image.handler, stack: image.stack.items.slice() });
  main.promise = newPromise(vm);
  continueMain(vm);
}

/** From its start, or from a checkpoint. */
export function continueMain(vm: Machine): void {
  vm.stack.push(new PausedCall(vm.main, undefined, undefined, undefined, NO_VALUES, false));
}

/** Has the machine, which must have no call under way, run the routine. */
export function startRoutine(vm: Machine, routine: Routine<unknown>, held: Value[]): void {
  vm.stack.push(new RoutineFrame(routine, held, 0));
}

export const hasSettled = ({ promise }: Frame): boolean => promise!.state !== PromiseState.Pending;

/**
 * Works until `vm.steps` reaches `sliceEnd`, and then returns false; or until nothing is left to do, or no call is under
 * way and it `isOver`: by default, once the main body's promise has settled.
 */
export function execute(vm: Machine, sliceEnd: number, isOver = () => hasSettled(vm.main)): boolean {
  const { stack, unwound, heap, limits } = vm;
  vm.sliceEnd = sliceEnd;
  for (;;) {
    vm.depth = Math.max(stack.length - 1, 0);
    vm.site = siteOf(vm, stack.at(-1));
    if (stack.length > limits.callDepth) throw overLimit('callDepth', limits);
    if (heap.needsRecount) heap.recount();
    if (stack.length === 0 && (vm.nextJob === vm.jobs.length || isOver())) return true;
    vm.pause = vm.sliceEnd;
    if (vm.spend(0)) return false;
    vm.maxDepth = Math.min(vm.depth + HOST_DEPTH, limits.callDepth);
    const top = stack.pop();
    const { result, thrown } = vm;
    vm.result = vm.thrown = undefined;
    try {
      const outcome = top ? goOnNow(vm, top, result, thrown) : runJobNow(vm, takeJob(vm));
      if (!isPending(outcome) && stack.length > 0) vm.result = outcome;
    } catch (error) {
      if (!(error instanceof Thrown)) throw error;
      vm.steps += 20;
      if (stack.length > 0) vm.thrown = error;
    }
    while (unwound.length > 0) stack.push(unwound.pop()!);
  }
}

function siteOf(vm: Machine, activation: Activation | undefined): number {
  if (!(activation instanceof PausedCall)) return activation?.site ?? 0;
  const { frame, takesResult } = activation;
  return vm.sites.of(frame.index, takesResult ? frame.pc : frame.pc + 1);
}

function goOnNow(vm: Machine, activation: Activation, result: Value, thrown: Thrown | undefined): Value | Pending {
  if (activation instanceof DeferredCall)
    return runNativeNow(vm, activation.fn as Native, activation.self, activation.args);
  if (activation instanceof RoutineFrame) {
    vm.trail[vm.depth] = 0;
    return resumeRoutineNow(vm, activation, result, thrown) as Value | Pending;
  }
  const { frame, fn, self, newTarget, variables, takesResult } = activation;
  if (takesResult) frame.stack.push(result);
  vm.site = vm.trail[vm.depth] ?? 0;
  return vm.entries[frame.index](vm, fn, self, frame.args, newTarget, frame, thrown, variables);
}

function takeJob(vm: Machine): Job {
  const job = vm.jobs[vm.nextJob++];
  if (vm.nextJob === vm.jobs.length || (vm.nextJob > 1024 && vm.nextJob * 2 > vm.jobs.length)) {
    vm.jobs = vm.jobs.slice(vm.nextJob);
    vm.nextJob = 0;
  }
  vm.steps += 8;
  return job;
}

function runJobNow(vm: Machine, { reaction, source, then }: Job): Value | Pending {
  if (then) {
    const { derived } = reaction as ThenReaction;
    if (isPlainPromise(source) && then === builtInFunction('Promise#then')) return void react(vm, source, reaction);
    return runNow(vm, adopt(vm, derived, source, then), derived, source);
  }
  const { state, value } = source as PromiseObj;
  const ok = state === PromiseState.Fulfilled;
  if (reaction instanceof AwaitReaction) {
    // An interruption may have ended this await already.
    return reaction.frame.awaiting === source ? endAwaitNow(vm, reaction.frame, ok, value) : undefined;
  }
  if (reaction instanceof MemberReaction) return reportMemberNow(vm, reaction.combinator, reaction.index, ok, value);
  const { derived, onFulfilled, onRejected } = reaction as ThenReaction;
  const handler = ok ? onFulfilled : onRejected;
  if (handler !== undefined) return runNow(vm, handle(vm, derived, handler, value), derived, handler, value);
  return ok ? resolveNow(vm, derived, value) : settle(vm, derived, false, value);
}

function endAwaitNow(vm: Machine, frame: Frame, ok: boolean, value: Value): Value | Pending {
  const { interrupted } = frame;
  vm.journal.change(frame);
  frame.awaiting = undefined;
  frame.interrupted = false;
  if (ok && !interrupted) return resumeNow(vm, frame, [value]);
  vm.site = vm.sites.of(frame.index, frame.pc);
  const thrown = new Thrown(interrupted ? vm.embedder.interruption() : value);
  vm.site = 0;
  return resumeNow(vm, frame, NO_VALUES, thrown);
}

function* handle(vm: Machine, derived: PromiseObj, handler: Value, value: Value): Routine {
  let result;
  try {
    result = yield call(handler, undefined, value);
  } catch (error) {
    return settle(vm, derived, false, thrownValue(error));
  }
  return yield* resultOf(resolveNow(vm, derived, result));
}
