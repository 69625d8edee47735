import { sql } from 'slonik';
import type { Database } from './database';
import { rows } from './query';

/** What decides whether a run can be queried yet. */
export interface QueryTarget {
  isTask: boolean;
  hasEnded: boolean;
  /** It has events from before `since` that an engine is about to apply. */
  isBehind: boolean;
  now: number;
}

/** Without `since`, any event counts. */
export async function readQueryTarget(db: Database, id: string, since?: number): Promise<QueryTarget | undefined> {
  const found = await rows<QueryTarget>(
    db,
    sql.unsafe`select e.is_task as "isTask", e.finished_at is not null as "hasEnded", rhythm._now() as now,
        coalesce(not s.paused, false) and exists (select from rhythm._events
          where run_id = ${id} and at <= coalesce(rhythm._time(${since ?? null}), 'infinity')) as "isBehind"
      from rhythm._executions e left join rhythm._states s on s.id = ${id} where e.id = ${id} limit 1`,
  );
  return found[0];
}
