import { sql } from 'slonik';
import type { TaskOptions, WorkflowOptions } from '#common';
import type { Database } from './database';
import { row, rows } from './query';

export interface Signal {
  workflowId: string;
  name: string;
  payload: string;
  idempotencyKey?: string;
  queue?: string;
}

export interface Start {
  id: string;
  isTask?: boolean;
  name: string;
  queue: string;
  inputs: string;
  version?: string;
  options: Omit<TaskOptions & WorkflowOptions, 'id' | 'queue' | 'version'>;
  runAt?: number;
  labels?: Record<string, string>;
  parentId?: string;
  traceparent?: string;
  /** Recorded in the same transaction, also if the run exists with other inputs. */
  signal?: Signal;
  /** For `reuseAll`, which starts or joins one run for each key of an id. */
  idempotencyKey?: string;
}

export type StartOutcome =
  | 'created'
  | 'existed'
  | 'other-name'
  | 'other-inputs'
  | 'unknown-workflow'
  | 'unknown-version'
  | 'ambiguous-version'
  | 'finished'
  | 'other-signal';

export type SignalOutcome =
  { outcome: 'sent'; id: string } | { outcome: 'unknown' | 'task' | 'finished' | 'other-signal' };

export interface Refusal {
  type: 'NotFound' | 'AlreadyExists' | 'FailedPrecondition';
  message: string;
}

export async function startAll(db: Database, starts: Start[]): Promise<StartOutcome[]> {
  const answers = await rows<{ outcome: StartOutcome }>(
    db,
    sql.unsafe`select outcome from rhythm._start_all(${JSON.stringify(starts)})`,
  );
  return answers.map((answer) => answer.outcome);
}

/** Like `startAll`, but each takes the id of a run that has ended, and joins one that has not whatever its inputs. */
export function reuseAll(db: Database, starts: Start[]): Promise<{ outcome: StartOutcome; permanentId: string }[]> {
  return rows(
    db,
    sql.unsafe`select outcome, permanent_id as "permanentId" from rhythm._reuse_all(${JSON.stringify(starts)})`,
  );
}

export function signalAll(db: Database, signals: Signal[]): Promise<SignalOutcome[]> {
  return rows(db, sql.unsafe`select outcome, signal_id as id from rhythm._signal_all(${JSON.stringify(signals)})`);
}

/** Clients, flows and SQL callers are told the same, so the words are kept in one place. */
export function explainRefusal(
  db: Database,
  outcome:
    | Exclude<StartOutcome | SignalOutcome['outcome'], 'created' | 'existed' | 'sent'>
    | 'request-to-task'
    | 'other-request',
  { id, name, version }: { id: string; name?: string; version?: string },
): Promise<Refusal> {
  return row(db, sql.unsafe`select * from rhythm._refusal(${outcome}, ${id}, ${name ?? null}, ${version ?? null})`);
}
