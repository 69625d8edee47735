import { sql } from 'slonik';
import type { Database } from './database';
import { rows } from './query';

/** Executions of one name and queue that are in the same state. The other fields are those of `id`, one of them. */
export interface Hold {
  /** `delayed`: between two attempts. `blocked`, `throttled`: by a concurrency or a rate limit. */
  state: 'ready' | 'leased' | 'delayed' | 'blocked' | 'throttled' | 'scheduled' | 'timer' | 'paused' | 'halted';
  isTask: boolean;
  name: string;
  queue: string;
  id: string;
  count: number;
  dueAt: number | null;
  attempts: number;
  options: {
    concurrency?: { key: string; limit: number };
    rateLimit?: { key: string; limit: number; perMs: number };
  } | null;
  haltReason: string | null;
  /** Of a blocked one: an execution that has a place under its limit. */
  holder: string | null;
}

/** What the execution, its tasks and the unfinished runs below it are waiting for. */
export function readHolds(db: Database, id: string): Promise<Hold[]> {
  return rows(
    db,
    sql.unsafe`select state, is_task as "isTask", name, queue, id, count, due_at as "dueAt", attempts, options,
        detail as "haltReason", case when state = 'blocked' then coalesce((
          select s.id from rhythm._slots s
          where s.is_task = h.is_task and s.key = h.options #>> '{concurrency,key}' and s.held
          order by s.priority desc, s.seq limit 1), (
          select other.id from rhythm._cron_runs own join rhythm._cron_runs other using (cron)
          where own.id = h.id and own.is_waiting and not other.is_waiting limit 1)) end as holder
      from rhythm._holds(${id}) h`,
  );
}

/** The names of some of the signals that the run has yet to take. */
export async function bufferedSignalNames(db: Database, id: string): Promise<string[]> {
  const found = await rows<{ name: string }>(
    db,
    sql.unsafe`select distinct name from (
      select name from rhythm._signals where run_id = ${id} and consumed_at is null limit 1000) buffered
      where strpos(name, chr(9)) = 0`,
  );
  return found.map(({ name }) => name);
}
