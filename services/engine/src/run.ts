import type { Flow } from '../../../libs/flowlang/src';
import type { DirectResult, DirectStart, Ending } from '../../../libs/protocol/src/internal';
import type { RunEvent, StoredRun } from '../../../libs/store/src';

/** Where the sender of a direct input hears whether it was committed. */
export interface Answerer {
  answer(ref: number, committed: boolean): void;
}

/** A gateway, whose client probably waits for the result of the run that it starts. */
export interface Starter extends Answerer {
  tell(ending: Ending): void;
}

/** Something for a run to act on, from the queue path or the direct one. */
export type Input =
  | { kind: 'event'; event: RunEvent }
  | { kind: 'result'; item: DirectResult; from: Answerer }
  | { kind: 'start'; item: DirectStart; from: Starter };

export interface Deadline {
  op: number;
  dueAt: number;
}

/** An unfinished workflow in memory. It is valid as long as `version` is the stored one. */
export interface Run extends StoredRun {
  /** Absent until the run begins. Once it is there, `pieces` is empty. */
  flow?: Flow;
  starter?: Starter;
  hasStoredPieces: boolean;
  /** With tracing on, the context that the run was started in; `traceparent` then names the run's own span. */
  startedIn?: string | null;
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

/** A run that its first step will create. */
export function fromDirectStart(
  { id, name, queue, inputs, traceparent }: DirectStart,
  hash: string,
  starter: Starter,
  now: number,
): Run {
  return {
    id,
    version: Math.floor(Math.random() * 2 ** 51),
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
    inputs,
    snapshot: null,
    pieces: [],
    flow: undefined,
    starter,
    hasStoredPieces: false,
    deadlines: [],
  };
}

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
