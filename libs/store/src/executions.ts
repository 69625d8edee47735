import { type FragmentSqlToken, sql } from 'slonik';
import { itself, texts } from './arrays';
import type { Database } from './database';
import { rows } from './query';

export type FinalStatus = 'completed' | 'failed' | 'cancelled';
export type Status = 'pending' | 'running' | 'suspended' | FinalStatus;

export interface Execution {
  id: string;
  isTask: boolean;
  name: string;
  queue: string;
  status: Status;
  version: string | null;
  parentId: string | null;
  attempts: number;
  labels: Record<string, string> | null;
  paused: boolean | null;
  haltReason: string | null;
  createdAt: number;
  runAt: number | null;
  startedAt: number | null;
  finishedAt: number | null;
  inputs?: string;
  output?: string | null;
  checkpoint?: string | null;
}

/** Of `_executions e`, joined with `_states s`. */
export const EXECUTION_COLUMNS: FragmentSqlToken = sql.fragment`
  e.id, e.is_task as "isTask", e.name, e.queue, e.status, e.version_hash as version, e.parent_id as "parentId",
  e.attempts, e.labels, s.paused, s.halt_reason as "haltReason", e.created_at as "createdAt", e.run_at as "runAt",
  e.started_at as "startedAt", e.finished_at as "finishedAt"`;

export async function getExecution(db: Database, id: string): Promise<Execution | undefined> {
  const found = await rows<Execution>(
    db,
    sql.unsafe`select ${EXECUTION_COLUMNS}, e.inputs, e.output,
        (select value from rhythm._checkpoints where run_id = coalesce(e.parent_id, e.id) and task_id = e.id) as checkpoint
      from rhythm._executions e left join rhythm._states s on s.id = ${id} where e.id = ${id}`,
  );
  return found[0];
}

export interface Progress {
  id: string;
  status: Status;
  /** Null while it is unfinished, or if the answer was large enough without it. */
  output: string | null;
  /** An id that goes on naming it, whichever run takes its own. */
  permanentId: string;
  /** If it has reused its id: the present id of the oldest run that had it. */
  firstId: string | null;
}

/** Also takes permanent ids. Leaves out the ids that do not exist. */
export function readResults(db: Database, ids: string[]): Promise<Progress[]> {
  return rows(
    db,
    sql.unsafe`select id, status, output, permanent_id as "permanentId", first_id as "firstId"
      from rhythm._read_results(${texts(ids, itself)})`,
  );
}
