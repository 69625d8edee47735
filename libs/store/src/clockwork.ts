import { sql } from 'slonik';
import type { Database } from './database';
import type { FinalStatus } from './executions';
import { row, value } from './query';

const FUNCTIONS = {
  timers: '_fire_timers',
  starts: '_begin_scheduled',
  tasks: '_wake_tasks',
  leases: '_expire_leases',
  rates: '_expire_rate_uses',
};

export type Chore = keyof typeof FUNCTIONS;

/** When each kind of work is next due. */
export interface Agenda extends Record<Chore | 'crons', number | null> {
  now: number;
  /** The events that wait for an engine, counted up to the limit. */
  backlog: number;
}

export function readAgenda(db: Database, backlogLimit: number): Promise<Agenda> {
  return row(db, sql.unsafe`select * from rhythm._agenda(${backlogLimit})`);
}

/** Handles up to `limit` things that are due, and answers how many. */
export function doChore(db: Database, chore: Chore, limit: number): Promise<number> {
  return value(db, sql.unsafe`select ${sql.identifier(['rhythm', FUNCTIONS[chore]])}(${limit}) as value`);
}

export interface PurgeCursor {
  createdAt: number;
  id: string;
}

/** Deletes the expired runs in one page of those with this status. There is no `next` after the last page. */
export async function purgeRuns(
  db: Database,
  status: FinalStatus,
  ageMs: number,
  limit: number,
  after: PurgeCursor = { createdAt: 0, id: '' },
): Promise<{ deleted: number; next?: PurgeCursor }> {
  const { deleted, createdAt, id } = await row<{ deleted: number; createdAt: number; id: string | null }>(
    db,
    sql.unsafe`select deleted, after_ms as "createdAt", after_id as id
      from rhythm._purge(${status}, ${ageMs}, ${limit}, ${after.createdAt}, ${after.id})`,
  );
  return { deleted, next: id === null ? undefined : { createdAt, id } };
}
