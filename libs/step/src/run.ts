import type { Flow, RunContext } from '#flowlang';
import type { RunEvent, StoredRun, TaskSuccess } from '#store';

/** A run that no row stands for yet. Labels and traceparent are empty if it has none. */
interface NewRun {
  name: string;
  queue: string;
  inputs: string;
  labels: string;
  traceparent: string;
}

/** Its name and key have the mark of `requestChannel`. */
export interface NewRequest {
  name: string;
  key: string;
  payload: string;
}

/** A result, start or request that the step itself records. */
export type DirectInput =
  { kind: 'result'; item: TaskSuccess } | { kind: 'start'; item: NewRun } | { kind: 'request'; item: NewRequest };

/** What a step acts on. */
export interface StepInputs {
  /** The run's oldest events, by their times. */
  events: RunEvent[];
  /** These come after the events. */
  direct: DirectInput[];
  /** The run has no event from before this time other than those in `events`. No later deadline may fall. */
  horizon: number;
  /** More events follow, and so another step. */
  isPartial: boolean;
  /** The run had no buffered signal at the horizon, which saves reading them. */
  hasNoSignals?: boolean;
  /** From `LateSignals`. The run must then come from the store. */
  postponed?: ReadonlyMap<number, number>;
}

export interface Deadline {
  op: number;
  dueAt: number;
}

/** An unfinished workflow in memory. It is valid as long as `version` is the stored one. */
export interface Run extends StoredRun {
  /** Absent until the run begins or is restored. Once it is there, `pieces` is empty. */
  flow?: Flow;
  hasStoredPieces: boolean;
  /** Whether its last snapshot has query handlers. Known once `flow` is there. */
  hasQueries?: boolean;
  /** Of its sleeps and timed waits, the earliest last. Some may have been settled since. */
  deadlines: Deadline[];
}

export function fromStored(stored: StoredRun): Run {
  const { snapshot, pieces } = stored;
  return {
    ...stored,
    pieces: snapshot ? [snapshot, ...pieces] : pieces,
    flow: undefined,
    hasStoredPieces: pieces.length > 0,
    deadlines: [],
  };
}

export function contextOf({ id, name, hash, parentId, inputs, labels, firstOp }: StoredRun): RunContext {
  return { id, name, version: hash!, parentId, inputs, labels, firstOp };
}

/** Whether a deadline or a signal may be next in line. Only the run's events can then tell what came before it. */
export function mayHaveWaitsToEnd({ flow, deadlines }: Run, time: number): boolean {
  if (!flow || flow.outcome) return false;
  return (deadlines.length > 0 && deadlines[deadlines.length - 1].dueAt <= time) || flow.listeners().size > 0;
}

export const isOverdue = ({ deadlineAt }: Run, time: number): boolean => deadlineAt !== null && deadlineAt <= time;

/** Of two with the same time, the one that was added first falls due first. */
export function addDeadline({ deadlines }: Run, deadline: Deadline): void {
  let low = 0;
  for (let high = deadlines.length; low < high;) {
    const middle = (low + high) >> 1;
    if (deadlines[middle].dueAt > deadline.dueAt) low = middle + 1;
    else high = middle;
  }
  deadlines.splice(low, 0, deadline);
}
