/** Finds out whether anything still cares how a pending promise ends. */
import { AwaitReaction, GeneratorFrame } from '../vm/frames';
import { MemberReaction, PromiseObj, Reaction, Resolver, ThenReaction } from '../vm/promise-cells';
import { isOver } from '../vm/promises';
import { builtInFunction } from '../vm/realm';
import { BoundFunction, BrandedObj, Value } from '../vm/values';
import { isInLoop } from './loop-ranges';

export enum Interest {
  /** Settling it would run nothing. */
  None,
  /** Settling it would run code, but only for races that are over. */
  Abandoned,
  Awaited,
}

/** A chain this long is a loop written as recursion. Following it at every step would take quadratic time. */
const LONGEST_CHAIN = 64;

const isBound = (handler: Value, path: string): handler is BoundFunction =>
  handler instanceof BoundFunction && handler.target === builtInFunction(path);

const resolverIn = (fn: Value) => (fn instanceof BoundFunction && fn.self instanceof Resolver ? fn.self : undefined);

/** `Array.fromAsync` and the `then` of a subclass leave the reaction's own promise idle, and settle another. */
function goalOf({ onFulfilled, derived }: ThenReaction): PromiseObj {
  if (isBound(onFulfilled, '%fromAsync')) return (onFulfilled.self as BrandedObj).fields[1] as PromiseObj;
  return (isBound(onFulfilled, '%forward') && resolverIn(onFulfilled.args[0])?.promise) || derived;
}

/** The promise that the reaction works towards, or undefined if it has nothing left to do. */
export function successor(reaction: Reaction, source: PromiseObj): PromiseObj | undefined {
  if (reaction instanceof AwaitReaction) return reaction.frame.awaiting === source ? reaction.frame.promise : undefined;
  if (reaction instanceof MemberReaction) return isOver(reaction) ? undefined : reaction.combinator.promise;
  return goalOf(reaction as ThenReaction);
}

/** For an await in an async generator: the promises of all its requests, as the later ones wait for the first. */
export function requestsOf(reaction: Reaction): PromiseObj[] {
  const frame = reaction instanceof AwaitReaction && reaction.frame;
  return frame instanceof GeneratorFrame ? (frame.requests.filter((_, i) => i % 3 === 2) as PromiseObj[]) : [];
}

/** For `.then(resolve)` or `.catch(reject)`, as in a race written by hand: what the function belongs to. */
function resolverOf(reaction: Reaction): Resolver | undefined {
  const handler = reaction instanceof ThenReaction ? (reaction.onFulfilled ?? reaction.onRejected) : undefined;
  return resolverIn(isBound(handler, '%forward') ? handler.self : handler);
}

/**
 * Follows the reactions from `start`. It is awaited if they lead to the main body, or to a callback or async call that
 * was left to run by itself. The answer holds until one of the promises added to `seen` is resolved or gets a reaction.
 */
export function interestIn(start: PromiseObj, seen = new Set<PromiseObj>()): Interest {
  const stack: [PromiseObj, number][] = [];
  const follow = (promise: PromiseObj | undefined, depth: number) => {
    if (!promise || seen.has(promise)) return;
    seen.add(promise);
    stack.push([promise, depth]);
  };
  follow(start, 0);
  for (let top; (top = stack.pop());) {
    const [promise, depth] = top;
    if (depth > 0 && (!promise.reactions || depth > LONGEST_CHAIN)) return Interest.Awaited;
    for (let reaction = promise.reactions; reaction; reaction = reaction.next) {
      const next = successor(reaction, promise);
      const resolver = resolverOf(reaction);
      follow(resolver?.promise, depth + 1);
      // A chain that ends in `resolve` works for that promise alone.
      if (resolver && !next!.reactions) seen.add(next!);
      else follow(next, depth + 1);
      if (next) for (const request of requestsOf(reaction)) follow(request, depth + 1);
    }
  }
  return seen.size > 1 ? Interest.Abandoned : Interest.None;
}

/** Whether an `await` inside a loop waits for it, directly or through callbacks, races and calls. */
export function isAwaitedInLoop(start: PromiseObj): boolean {
  const seen = new Set<PromiseObj>();
  interestIn(start, seen);
  for (const promise of seen) {
    for (let reaction = promise.reactions; reaction; reaction = reaction.next) {
      const frame = reaction instanceof AwaitReaction ? reaction.frame : undefined;
      if (frame?.awaiting === promise && isInLoop(frame.code, frame.pc)) return true;
    }
  }
  return false;
}
