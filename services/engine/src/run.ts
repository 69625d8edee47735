import type { DirectAnswer, DirectRequest, DirectResult, DirectStart, Ending } from '#protocol/internal';
import type { Run as StepRun } from '#step';
import type { Trigger } from '#store';

/** Tells the sender of a direct input whether it was committed. */
export interface Answerer {
  answer(ref: number, committed: boolean): void;
}

/** A gateway, whose client probably waits for the result of the run that it starts. */
export interface Starter extends Answerer {
  tell(ending: Ending): void;
}

/** A gateway, whose client waits for the answer to its request. */
export interface Requester extends Answerer {
  reply(answer: DirectAnswer): void;
}

/** What asks for a step: from the queue path or, with its sender, from the direct one. */
export type Input = { kind: 'event'; event: Trigger } | Direct;

export type Direct =
  | { kind: 'result'; item: DirectResult; from: Answerer }
  | { kind: 'start'; item: DirectStart; from: Starter }
  | { kind: 'request'; item: DirectRequest; from: Requester };

export const isDirect = (input: Input): input is Direct => input.kind !== 'event';

export function mostClaims(inputs: Input[]): number {
  let most = 0;
  for (const input of inputs) if (input.kind === 'event') most = Math.max(most, input.event.claims);
  return most;
}

/**
 * What became of a step's inputs. Unless they are `committed`, the direct ones must take the queue path.
 *
 * - `committed`: they are consumed.
 * - `partial`: some of the run's events are consumed, and the rest need another step.
 * - `refused`: the run has finished, is paused, waits for a transaction or has nothing to do. Its events are dealt with.
 * - `stale`: nothing happened, and the events are worth another try at once.
 * - `failed`: nothing is known to have happened, and the events are worth another try later.
 */
export type Verdict = 'committed' | 'partial' | 'refused' | 'stale' | 'failed';

/** A run, with what the engine remembers about its start. */
export interface Run extends StepRun {
  starter?: Starter;
  /** With tracing on, the context that the run was started in; `traceparent` then names the run's own span. */
  startedIn?: string | null;
}

/** A run that its first step will create. */
export function fromDirectStart(
  { id, name, queue, inputs, labels, traceparent }: DirectStart,
  hash: string,
  starter: Starter,
  now: number,
): Run {
  return {
    id,
    version: 0,
    paused: false,
    cancelSeq: null,
    deadlineAt: null,
    name,
    queue,
    hash,
    parentId: null,
    priority: 0,
    timeoutMs: null,
    traceparent: traceparent || null,
    dueAt: now,
    attempt: 1,
    labels: labels ? JSON.parse(labels) : null,
    firstOp: 1,
    inputs,
    snapshot: null,
    pieces: [],
    flow: undefined,
    starter,
    hasStoredPieces: false,
    deadlines: [],
  };
}
