import { sql } from 'slonik';
import { integers, itself } from './arrays';
import type { Database } from './database';
import { row, rows } from './query';

export interface RetryOutcome {
  /** `no-await`: the error was the flow's own, or the flow did more after the failure than let it pass. */
  outcome: 'done' | 'unknown' | 'task' | 'unfinished' | 'completed' | 'cancelled' | 'no-await' | 'replaced';
  /** The run itself, or the descendant that cannot be retried. */
  about: string;
}

/** A run is retried once for each key. */
export function retryRun(db: Database, id: string, key?: string): Promise<RetryOutcome> {
  return row(db, sql.unsafe`select * from rhythm._retry(rhythm._hold_present_id(${id}), ${key ?? null})`);
}

/** The op that a run's latest retry went back to, and the error with which the run had failed. */
export async function readLastRetry(db: Database, runId: string): Promise<{ op: number; error: { type: string } }> {
  const { op, data } = await row<{ op: number; data: string }>(
    db,
    sql.unsafe`select op, data from rhythm._timeline where run_id = ${runId} and kind = 'retried'
      order by seq desc limit 1`,
  );
  return { op, error: JSON.parse(data).error };
}

export interface OpOutcome {
  op: number;
  ok: boolean;
  payload: string;
  at: number;
}

/** What has become of these ops, oldest first. Those without an answer yet are left out. */
export function readOutcomes(db: Database, runId: string, ops: number[]): Promise<OpOutcome[]> {
  return rows(db, sql.unsafe`select * from rhythm._read_outcomes(${runId}, ${integers(ops, itself)})`);
}
