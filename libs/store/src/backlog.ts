import { sql } from 'slonik';
import type { Database } from './database';
import { row } from './query';

export interface Backlog {
  /** Unfinished tasks. A null queue stands for all those beyond the largest. */
  tasks: { queue: string | null; state: string; count: number; waitedMs: number }[];
  /** Starts, results and signals that no engine has applied yet, apart from those of paused runs. */
  events: number;
  eventWaitedMs: number;
  /** How long ago the earliest timer, scheduled start, retry or deadline that has not fired fell due. */
  overdueMs: number;
}

/** It reads every unfinished task, so it is for scrapes and not for loops. */
export function readBacklog(db: Database, maxQueues: number): Promise<Backlog> {
  return row(
    db,
    sql.unsafe`with clock as (select rhythm._ms(rhythm._now()) as now), counted as (
      select queue, state, count(*) as count, rhythm._ms(min(coalesce(due_at, created_at))) as since
      from rhythm._work group by queue, state
    ), largest as (
      select queue from counted group by queue order by sum(count) desc, queue limit ${maxQueues}
    ), tasks as (
      select largest.queue, state, sum(count) as count, greatest((select now from clock) - min(since), 0) as "waitedMs"
      from counted left join largest using (queue) group by largest.queue, state
    )
    select (select coalesce(json_agg(tasks), '[]') from tasks) as tasks, events,
      greatest(now - rhythm._ms(oldest), 0) as "eventWaitedMs",
      greatest(now - rhythm._ms(least(
        (select min(due_at) from rhythm._timers where op <> 0), (select min(due_at) from rhythm._timers where op = 0),
        (select min(due_at) from rhythm._work where state = 'delayed'),
        (select min(due_at) from rhythm._deadlines))), 0) as "overdueMs"
    from clock, (select count(*) as events, min(at) as oldest from rhythm._events where isfinite(available_at)) waiting`,
  );
}
