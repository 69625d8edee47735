import { sql } from 'slonik';
import { bigints, texts } from './arrays';
import { batchSize } from './batch-limit';
import type { Database } from './database';
import type { RunEvent } from './events';
import { rows, value } from './query';

/** The most events that one step takes. */
const EVENT_PAGE = 1000;

/** An unfinished workflow. */
export interface StoredRun {
  id: string;
  /** Of its state, not of its definition. */
  version: number;
  paused: boolean;
  cancelSeq: number | null;
  deadlineAt: number | null;
  name: string;
  queue: string;
  /** Null until a scheduled run falls due. */
  hash: string | null;
  parentId: string | null;
  priority: number;
  timeoutMs: number | null;
  traceparent: string | null;
  /** When it was started, or the time that it was scheduled for. */
  dueAt: number;
  /** From 1, and one more after each retry. */
  attempt: number;
  labels: Record<string, string> | null;
  /** Above 1 if earlier runs have had its id, so that no task or child has the id of one of theirs. */
  firstOp: number;
  inputs: string;
  /** A small base: empty if the base is the first piece, and null before the first step. */
  snapshot: string | null;
  pieces: string[];
}

export interface RunQuery {
  id: string;
  /** The version of a state that the caller has already. */
  knownVersion: number | undefined;
  /** If more than this would be read, only the size is. */
  mostBytes: number;
}

/** A run and its oldest events, as they were at one moment. */
export interface RunRead {
  /** Without `inputs`, `snapshot` and `pieces` if it is paused, has the known version, or is too large. */
  run: StoredRun;
  /** By their times. */
  events: RunEvent[];
  hasMoreEvents: boolean;
  /** Whether any signal, request or POST waits to be taken. */
  hasSignals: boolean;
  bytes: number;
  now: number;
}

/** Answers each query at its index; with undefined if that run has finished. */
export async function readRuns(db: Database, queries: RunQuery[]): Promise<(RunRead | undefined)[]> {
  const found = await rows<StoredRun & Omit<RunRead, 'run'>>(
    db,
    sql.unsafe`select id, version, paused, cancel_seq as "cancelSeq", deadline_at as "deadlineAt", name, queue,
      version_hash as hash, parent_id as "parentId", priority, timeout_ms as "timeoutMs", traceparent, inputs, snapshot,
      due_at as "dueAt", attempt, labels, first_op as "firstOp", pieces, events, has_more as "hasMoreEvents",
      has_signals as "hasSignals", bytes, now
      from rhythm._read_runs(${texts(queries, (query) => query.id)}, ${bigints(queries, (query) => query.knownVersion)},
        ${bigints(queries, (query) => query.mostBytes)}, ${batchSize(EVENT_PAGE)})`,
  );
  const byId = new Map<string, RunRead>();
  for (const { events, hasMoreEvents, hasSignals, bytes, now, ...run } of found) {
    run.pieces ??= [];
    byId.set(run.id, { run, events: events ?? [], hasMoreEvents, hasSignals, bytes, now });
  }
  return queries.map(({ id }) => byId.get(id));
}

export interface SignalQuery {
  runId: string;
  name: string;
  afterSeq: number;
}

export interface BufferedSignal {
  seq: number;
  at: number;
  payload: string;
  /** A request always has one. */
  key?: string | null;
  /** It ends a page, and later signals may follow. */
  more: boolean;
}

/** Undefined for a page that did not fit in the answer, and must be asked for again. The first always fits. */
export async function bufferedSignals(db: Database, queries: SignalQuery[]): Promise<(BufferedSignal[] | undefined)[]> {
  const found = await rows<BufferedSignal & { n: number }>(
    db,
    sql.unsafe`select * from rhythm._read_signals(${texts(queries, (query) => query.runId)},
      ${texts(queries, (query) => query.name)}, ${bigints(queries, (query) => query.afterSeq)})`,
  );
  const pages = queries.map((): BufferedSignal[] => []);
  for (const signal of found) pages[signal.n].push(signal);
  return pages.map((page) => (page[0]?.payload === null ? undefined : page));
}

export function hasConsumedSignal(db: Database, runId: string, name: string): Promise<boolean> {
  return value(
    db,
    sql.unsafe`select exists (
      select from rhythm._signals where run_id = ${runId} and name = ${name} and consumed_at is not null) as value`,
  );
}

/** Sets the run's events aside until it is resumed; with a reason, pauses it first. False if the run has changed. */
export function parkRun(db: Database, id: string, version: number, haltReason?: string): Promise<boolean> {
  return value(db, sql.unsafe`select rhythm._park(${id}, ${version}, ${haltReason ?? null}) as value`);
}

type RiskCount = Pick<StoredRun, 'id' | 'version'> & { crashes: number };

export async function clearRiskySteps(db: Database, id: string): Promise<void> {
  await rows(db, sql.unsafe`update rhythm._states set crashes = 0 where id = ${id}`);
}

/** Counts a step that may bring the engine down. Its commit sets the count back. Undefined if the run has finished. */
export async function countRiskyStep(db: Database, id: string): Promise<RiskCount | undefined> {
  const counted = await rows<RiskCount>(
    db,
    sql.unsafe`update rhythm._states set crashes = crashes + 1 where id = ${id} returning id, version, crashes`,
  );
  return counted[0];
}
