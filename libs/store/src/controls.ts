import { sql } from 'slonik';
import type { Database } from './database';
import type { FinalStatus } from './executions';
import { value } from './query';

/** `done`, or why the request does not apply. */
export type ControlOutcome = 'done' | 'unknown' | 'task' | FinalStatus;

export interface Stop {
  id: string;
  terminate: boolean;
  cascade: boolean;
  reason: string;
}

export function stopExecution(db: Database, { id, terminate, cascade, reason }: Stop): Promise<ControlOutcome> {
  const note = reason ? JSON.stringify({ reason }) : null;
  return value(
    db,
    sql.unsafe`select rhythm._stop(rhythm._hold_present_id(${id}), ${terminate}, ${cascade}, ${note}) as value`,
  );
}

/** A key that has had its effect has no other. */
export function setPaused(db: Database, id: string, paused: boolean, key?: string): Promise<ControlOutcome> {
  return value(
    db,
    sql.unsafe`select rhythm._set_paused(rhythm._hold_present_id(${id}), ${paused}, ${key ?? null}) as value`,
  );
}
