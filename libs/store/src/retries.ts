import { sql } from 'slonik';
import { integers, itself } from './arrays';
import type { Database } from './database';
import { row, rows } from './query';

export interface RetryOutcome {
  /** `no-await`: the error was the flow's own, or the flow did more after the failure than let it pass. */
  outcome: 'done' | 'unknown' | 'task' | 'unfinished' | 'completed' | 'cancelled' | 'no-await';
  /** The run itself, or the descendant that cannot be retried. */
  about: string;
}

/** A run is retried once for each key. */
export function retryRun(db: Database, id: string, key?: string): Promise<RetryOutcome> {
  return row(db, sql.unsafe`select * from rhythm._retry_once(${id}, ${key ?? null})`);
}

/** What has become of these ops while their run stood failed. Those without an answer yet are left out. */
export function readOutcomes(
  db: Database,
  runId: string,
  ops: number[],
): Promise<{ op: number; ok: boolean; payload: string }[]> {
  return rows(db, sql.unsafe`select * from rhythm._outcomes(${runId}, ${integers(ops, itself)})`);
}
