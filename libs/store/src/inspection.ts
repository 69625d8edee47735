/** What people look at. None of it is on the path of a step, and none of it has an index of its own. */
import { sql } from 'slonik';
import type { BacklogView, VersionView } from '#protocol/views';
import type { Database } from './database';
import { IS_LIVE_MEMBER, type WorkerInfo } from './members';
import { row, rows } from './query';
import type { RetryOutcome } from './retries';

export interface StoredSnapshot {
  name: string;
  version: string;
  parentId: string | null;
  inputs: string;
  pieces: string[];
}

/** That of an unfinished run, or the one that a failed run keeps for a retry. */
export async function readSnapshot(db: Database, id: string): Promise<StoredSnapshot | undefined> {
  const [found] = await rows<StoredSnapshot & { base: string | null }>(
    db,
    sql.unsafe`select r.name, r.version_hash as version, r.parent_id as "parentId", r.inputs, s.snapshot as base,
        to_json(array(select data from rhythm._snapshots where run_id = ${id} order by seq)) as pieces
      from rhythm._runs r left join rhythm._states s on s.id = ${id} where r.id = ${id}`,
  );
  if (!found) return undefined;
  const { base, ...snapshot } = found;
  if (base) snapshot.pieces.unshift(base);
  return snapshot.pieces.length > 0 ? snapshot : undefined;
}

export interface Standing {
  /** Changes whenever the snapshot may have. Null if there is none to look for. */
  stamp: string | null;
  /** It has ended for good, so any snapshot was kept for queries alone. */
  isOver: boolean;
  /** It has been cancelled, and is cleaning up. */
  cancelling: boolean;
  /** The ids of awaited children that have one of their own, by op. */
  children: Record<number, string> | null;
}

export async function readStanding(db: Database, id: string): Promise<Standing | undefined> {
  const found = await rows<Standing>(
    db,
    sql.unsafe`select s.cancel_seq is not null as cancelling,
        case when r.failed_op is not null or r.finished_at is not null and r.options ? 'hasQueries'
          then r.finished_at::text when r.started_at is not null then s.version::text end as stamp,
        r.finished_at is not null and r.failed_op is null as "isOver",
        (select json_object_agg(op, child_id) from rhythm._joins
          where run_id = ${id} and child_id <> run_id || '#' || op and r.finished_at is null) as children
      from rhythm._runs r left join rhythm._states s on s.id = ${id} where r.id = ${id}`,
  );
  return found[0];
}

/** What a retry of this failed run would come to. */
export function foreseeRetry(db: Database, id: string): Promise<RetryOutcome> {
  return row(db, sql.unsafe`select * from rhythm._foresee_retry(${id})`);
}

export interface Source {
  language: string;
  source: string;
}

export async function readSource(db: Database, name: string, version: string): Promise<Source | undefined> {
  const found = await rows<Source>(
    db,
    sql.unsafe`select language, source from rhythm._definitions where name = ${name} and version_hash = ${version}`,
  );
  return found[0];
}

export interface Fleet {
  /** The kind of each live copy of a service. */
  services: string[];
  workers: WorkerInfo[];
}

export async function readFleet(db: Database): Promise<Fleet> {
  const live = await rows<{ kind: string; workers: WorkerInfo[] | null }>(
    db,
    sql.unsafe`select kind, workers from rhythm._services where ${IS_LIVE_MEMBER} order by id`,
  );
  return { services: live.map(({ kind }) => kind), workers: live.flatMap(({ workers }) => workers ?? []) };
}

export async function workflowNames(db: Database): Promise<string[]> {
  const found = await rows<{ name: string }>(db, sql.unsafe`select name from rhythm._latest order by name`);
  return found.map(({ name }) => name);
}

/** By name, the latest first. It reads every run. */
export function readVersions(db: Database): Promise<VersionView[]> {
  return rows(
    db,
    sql.unsafe`select name, d.version_hash as version, language, d.version_hash = l.version_hash as "isLatest",
        d.created_at as "createdAt", coalesce(unfinished, 0) as unfinished, coalesce(completed, 0) as completed,
        coalesce(failed, 0) as failed, coalesce(cancelled, 0) as cancelled
      from rhythm._definitions d left join (
        select name, version_hash, count(*) filter (where finished_at is null) as unfinished,
          count(*) filter (where status = 'completed') as completed,
          count(*) filter (where status = 'failed') as failed, count(*) filter (where status = 'cancelled') as cancelled
        from rhythm._runs where not is_task group by name, version_hash
      ) used using (name, version_hash) join rhythm._latest l using (name)
      order by name, "isLatest" desc, d.created_at desc`,
  );
}

/** The unfinished tasks, by queue and name. It reads them all. */
export function readBacklogs(db: Database): Promise<BacklogView[]> {
  return rows(
    db,
    sql.unsafe`select queue, name, count(*) filter (where state = 'ready') as ready,
        count(*) filter (where state = 'leased') as running,
        count(*) filter (where state in ('blocked', 'throttled')) as limited,
        count(*) filter (where state = 'delayed') as delayed,
        min(created_at) filter (where state = 'ready') as "oldestAt"
      from rhythm._work group by queue, name order by queue, name limit 2000`,
  );
}
