import { sql } from 'slonik';
import { bigints, integers, itself, texts } from './arrays';
import type { Database } from './database';
import type { FinalStatus } from './executions';
import { row } from './query';
import type { Answer, RequestId } from './requests';
import type { Signal, Start } from './starts';

/** A larger base would push a run's state row out of its page, or into TOAST. */
const MAX_INLINE_BYTES = 1500;

/** A worker's free slots for tasks of one name. */
export interface SlotOffer {
  session: number;
  via: number;
  leaseMs: number;
  queue: string;
  name: string;
  /** The slots that stay free after this batch. If more tasks than that are waiting, the offer is refused. */
  spare: number;
}

export interface NewTask {
  runId: string;
  op: number;
  name: string;
  queue: string;
  inputs: string;
  priority: number;
  /** JSON of `TaskOptions`. */
  options: string | undefined;
  traceparent: string | null;
  /** If set, the task is born leased. */
  offer: SlotOffer | undefined;
}

export interface TaskSuccess {
  runId: string;
  op: number;
  token: number;
  output: string;
}

/** What a step changes besides its state, results and tasks. Most steps have none of it. */
export interface StepEffects {
  begun?: { id: string; deadlineAt: number | null }[];
  timers?: { runId: string; op: number; kind: 'sleep' | 'signal_timeout'; dueAt: number }[];
  spentTimers?: { runId: string; op: number }[];
  consumed?: { runId: string; seq: number; at: number }[];
  /** Runs that need another step, for what this one has left. */
  wakes?: { runId: string }[];
  /** Outcomes that the step has read from the rows of tasks and children. They must still be there. */
  outcomes?: { runId: string; ops: number[]; times: number[] }[];
  /** The run ends having found no more signals of this name. There must still be none. */
  drained?: { runId: string; name: string }[];
  timeline?: { runId: string; at: number; kind: string; op?: number; line?: number; data?: string }[];
  /** What the flow has emitted, in order. Each value is JSON. */
  emitted?: { runId: string; values: string[] }[];
  /** Failed tasks and children that a retry takes along. */
  redone?: { runId: string; op: number }[];
  /** Children and signals, in the order of the calls: a signal may be meant for a child. */
  messages?: ((Start | Signal) & { runId: string; op: number })[];
  /** Requests from the direct path, which have no row yet. None with that key may be there. */
  requests?: (RequestId & { name: string; queue: string; payload: string; isTaken: boolean })[];
  answers?: (RequestId & Answer)[];
  callbacks?: { runId: string; op: number; digest: string; expiresAt?: number }[];
  /** They take no POST from now on. One that `hasTimedOut` must not have taken any. */
  closedCallbacks?: { runId: string; op: number; hasTimedOut: boolean }[];
  /** Tasks and children to cancel. */
  aborts?: { runId: string; op: number; isTask: boolean }[];
  /** All of a run's labels. */
  labels?: { runId: string; labels: Record<string, string> | null }[];
  /** A run whose snapshot has query handlers keeps that snapshot when it ends. */
  queryable?: { runId: string; hasQueries: boolean }[];
  /** Ends that need more than `Step.end`: the run's tasks are cancelled, or its snapshot is kept. By default a failure. */
  stops?: { id: string; status?: FinalStatus; output: string; cancelTasks?: string; failedOp?: number }[];
}

/** Everything that one advance of a run changes. */
export interface Step {
  id: string;
  /** The version that the step began from; for a new run, any. */
  version: number;
  /** Random, so that a state from before a failover matches none from after it. */
  nextVersion: number;
  /** Set if the run is created by this step. Its version must still be the latest. */
  create?: { name: string; queue: string; hash: string; inputs: string; labels?: string; traceparent?: string };
  /** Only the first may be a base. */
  pieces: { base: boolean; data: string }[];
  /** Whether the run has pieces outside its state row, which a base replaces. */
  hasStoredPieces: boolean;
  results: TaskSuccess[];
  tasks: NewTask[];
  events: { runId: string; seq: number; at: number }[];
  end?: { status: FinalStatus; output: string };
  effects?: StepEffects;
  /** It grew too large, and may have left some of its inputs out. */
  isCut?: boolean;
}

export interface Commit {
  now: number;
  /** If there are any, nothing was committed. */
  conflicts: Set<string>;
  /** Of every task that was born leased. */
  token: number;
  /** Their tasks were queued instead. */
  refused: Set<SlotOffer>;
}

function inlineBase({ pieces: [first] }: Step): string | undefined {
  return first?.base ? (first.data.length <= MAX_INLINE_BYTES ? first.data : '') : undefined;
}

/** Whether the run has pieces outside its state row once the step has committed. */
export function leavesStoredPieces(step: Step): boolean {
  const inline = inlineBase(step);
  return step.pieces.length > (inline ? 1 : 0) || (inline === undefined && step.hasStoredPieces);
}

function mergeEffects(steps: Step[]): string | null {
  let merged: Record<string, unknown[]> | undefined;
  for (const { effects } of steps) {
    if (!effects) continue;
    merged ??= {};
    for (const [kind, items] of Object.entries(effects)) for (const item of items) (merged[kind] ??= []).push(item);
  }
  return merged ? JSON.stringify(merged) : null;
}

/** Commits the steps of different runs in one transaction: all of them, or none. */
export async function commitSteps(db: Database, unsorted: Step[]): Promise<Commit> {
  // In one order everywhere, so that two batches seldom deadlock.
  const steps = unsorted.toSorted((a, b) => (a.id < b.id ? -1 : 1));
  const newRuns: (Step & Required<Pick<Step, 'create'>>)[] = [];
  const ends: (Step & Required<Pick<Step, 'end'>>)[] = [];
  const continuing: Step[] = [];
  const rebased: string[] = [];
  const pieces: { id: string; data: string }[] = [];
  const results: TaskSuccess[] = [];
  const tasks: NewTask[] = [];
  const events: Step['events'] = [];
  const offerNumbers = new Map<SlotOffer | undefined, number>();

  for (const step of steps) {
    if (step.create) newRuns.push(step as (typeof newRuns)[number]);
    if (step.end) ends.push(step as (typeof ends)[number]);
    else if (!step.create) continuing.push(step);
    const inline = inlineBase(step);
    if (inline !== undefined && step.hasStoredPieces) rebased.push(step.id);
    for (let i = inline ? 1 : 0; i < step.pieces.length; i++) pieces.push({ id: step.id, data: step.pieces[i].data });
    for (const result of step.results) results.push(result);
    for (const event of step.events) events.push(event);
    for (const task of step.tasks) {
      tasks.push(task);
      if (task.offer && !offerNumbers.has(task.offer)) offerNumbers.set(task.offer, offerNumbers.size + 1);
    }
  }
  const offers = [...offerNumbers.keys()] as SlotOffer[];

  const committed = await row<{ now: number; token: number; conflicts: string[] | null; refused: number[] | null }>(
    db,
    sql.unsafe`select committed_at as now, lease_token as token, conflicts, refused_offers as refused
    from rhythm._commit_batch(
      new_ids => ${texts(newRuns, (s) => s.id)},
      new_versions => ${bigints(newRuns, (s) => s.nextVersion)},
      new_snapshots => ${texts(newRuns, inlineBase)},
      new_names => ${texts(newRuns, (s) => s.create.name)},
      new_queues => ${texts(newRuns, (s) => s.create.queue)},
      new_hashes => ${texts(newRuns, (s) => s.create.hash)},
      new_inputs => ${texts(newRuns, (s) => s.create.inputs)},
      new_labels => ${texts(newRuns, (s) => s.create.labels)},
      new_traceparents => ${texts(newRuns, (s) => s.create.traceparent)},
      state_ids => ${texts(continuing, (s) => s.id)},
      state_versions => ${bigints(continuing, (s) => s.version)},
      state_next_versions => ${bigints(continuing, (s) => s.nextVersion)},
      state_snapshots => ${texts(continuing, inlineBase)},
      end_ids => ${texts(ends, (s) => s.id)},
      end_versions => ${bigints(ends, (s) => s.version)},
      end_statuses => ${texts(ends, (s) => s.end.status)},
      end_outputs => ${texts(ends, (s) => s.end.output)},
      result_runs => ${texts(results, (r) => r.runId)},
      result_ops => ${integers(results, (r) => r.op)},
      result_tokens => ${bigints(results, (r) => r.token)},
      result_outputs => ${texts(results, (r) => r.output)},
      task_runs => ${texts(tasks, (t) => t.runId)},
      task_ops => ${integers(tasks, (t) => t.op)},
      task_names => ${texts(tasks, (t) => t.name)},
      task_queues => ${texts(tasks, (t) => t.queue)},
      task_inputs => ${texts(tasks, (t) => t.inputs)},
      task_priorities => ${integers(tasks, (t) => t.priority)},
      task_options => ${texts(tasks, (t) => t.options)},
      task_traceparents => ${texts(tasks, (t) => t.traceparent)},
      task_offers => ${integers(tasks, (t) => offerNumbers.get(t.offer))},
      offer_sessions => ${bigints(offers, (o) => o.session)},
      offer_vias => ${bigints(offers, (o) => o.via)},
      offer_lease_ms => ${integers(offers, (o) => o.leaseMs)},
      offer_queues => ${texts(offers, (o) => o.queue)},
      offer_names => ${texts(offers, (o) => o.name)},
      offer_spare => ${integers(offers, (o) => o.spare)},
      rebased_ids => ${texts(rebased, itself)},
      piece_runs => ${texts(pieces, (p) => p.id)},
      piece_data => ${texts(pieces, (p) => p.data)},
      event_seqs => ${bigints(events, (e) => e.seq)},
      event_runs => ${texts(events, (e) => e.runId)},
      event_times => ${bigints(events, (e) => e.at)},
      effects => ${mergeEffects(steps)})`,
  );
  return {
    now: committed.now,
    conflicts: new Set(committed.conflicts),
    token: committed.token,
    refused: new Set(committed.refused?.map((number) => offers[number - 1])),
  };
}
