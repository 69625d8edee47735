import { type FragmentSqlToken, sql } from 'slonik';
import { originalId } from '#common';
import type { Database } from './database';
import { type Execution, EXECUTION_COLUMNS, type Status } from './executions';
import { rows } from './query';

export interface ListFilter {
  isTask?: boolean;
  statuses?: Status[];
  name?: string;
  queue?: string;
  parentId?: string;
  /** Only workflows have one. */
  version?: string;
  /** The name, or the beginning of the id. */
  search?: string;
  labels?: Record<string, string>;
  createdAfter?: number;
  createdBefore?: number;
  /** The last execution of the page before. */
  cursor?: { createdAt: number; id: string };
  limit: number;
}

const ALL: Status[] = ['pending', 'running', 'suspended', 'completed', 'failed', 'cancelled'];
const AND = sql.fragment` and `;

type Part = FragmentSqlToken;

/** The newest rows of one table that match, as `id` and `created_at`. */
function newest(table: string, filter: ListFilter, own: (Part | undefined)[]): Part {
  const { name, queue, search, createdAfter, createdBefore, cursor, limit } = filter;
  const conditions = [
    ...own,
    name && sql.fragment`name = ${name}`,
    queue && sql.fragment`queue = ${queue}`,
    search && sql.fragment`(name = ${search} or id between ${search} and ${`${search}\u{10FFFF}`})`,
    createdAfter !== undefined && sql.fragment`created_at >= rhythm._time(${createdAfter})`,
    createdBefore !== undefined && sql.fragment`created_at < rhythm._time(${createdBefore})`,
    cursor &&
      sql.fragment`created_at <= rhythm._time(${cursor.createdAt})
        and (created_at < rhythm._time(${cursor.createdAt}) or id < ${cursor.id})`,
  ].filter((condition) => typeof condition === 'object');
  return sql.fragment`(select id, created_at from ${sql.identifier(['rhythm', table])} x
    where ${sql.join([sql.fragment`true`, ...conditions], AND)} order by created_at desc, id desc limit ${limit})`;
}

/** One part for each status, so that each reads its own stretch of an index in order. */
function runParts(filter: ListFilter, statuses: Status[]): Part[] {
  const { isTask, parentId, version, labels } = filter;
  const leased = sql.fragment`exists (select from rhythm._work w where w.id = x.id and w.state = 'leased')`;
  const common = [
    isTask === undefined ? undefined : sql.fragment`is_task = ${isTask}`,
    parentId ? sql.fragment`parent_id = ${parentId}` : undefined,
    version ? sql.fragment`version_hash = ${version}` : undefined,
    labels && sql.fragment`labels @> ${JSON.stringify(labels)}::jsonb`,
  ];
  if (statuses === ALL && (filter.name || filter.queue || parentId)) return [newest('_runs', filter, common)];
  return statuses.map((status) => {
    // A task on its own stays pending in this table while a worker holds it.
    const condition =
      status === 'running'
        ? sql.fragment`status = 'pending' and ${leased}`
        : status === 'pending'
          ? sql.fragment`status = 'pending' and not ${leased}`
          : sql.fragment`status = ${status}`;
    return newest('_runs', filter, [...common, condition]);
  });
}

function flowTaskParts(filter: ListFilter, statuses: Status[]): Part[] {
  const { parentId } = filter;
  const prefix = parentId && originalId(parentId);
  const parts: Part[] = [];
  const [pending, running] = [statuses.includes('pending'), statuses.includes('running')];
  if (pending || running) {
    parts.push(
      newest('_work', filter, [
        sql.fragment`op > 0`,
        pending && running ? undefined : running ? sql.fragment`state = 'leased'` : sql.fragment`state <> 'leased'`,
        parentId ? sql.fragment`id > ${`${prefix}#`} and id < ${`${prefix}$`} and run_id = ${parentId}` : undefined,
      ]),
    );
  }
  for (const status of statuses.filter((status) => ALL.indexOf(status) >= ALL.indexOf('completed'))) {
    const own = [sql.fragment`status = ${status}`, parentId ? sql.fragment`run_id = ${parentId}` : undefined];
    if (parentId || filter.name || status !== 'completed') {
      parts.push(newest('_tasks', filter, own));
      continue;
    }
    // The busiest table has no index on time alone, so this hops from name to name through the one that it has.
    parts.push(sql.fragment`(
      with recursive names(task) as (
        select min(name) from rhythm._tasks
        union all select (select min(name) from rhythm._tasks where name > task) from names where task is not null
      )
      select page.* from names, lateral ${newest('_tasks', filter, [...own, sql.fragment`name = task`])} page)`);
  }
  return parts;
}

/** Newest first. The tasks of flows are listed only if the filter names a parent or asks for tasks. */
export function listExecutions(db: Database, filter: ListFilter): Promise<Execution[]> {
  const statuses = filter.statuses?.length ? [...new Set(filter.statuses)] : ALL;
  const withFlowTasks = (filter.isTask ?? Boolean(filter.parentId)) && !filter.labels && !filter.version;
  const parts = [...runParts(filter, statuses), ...(withFlowTasks ? flowTaskParts(filter, statuses) : [])];
  return rows(
    db,
    sql.unsafe`select ${EXECUTION_COLUMNS}
      from (
        select id from (${sql.join(parts, sql.fragment` union all `)}) parts
        order by created_at desc, id desc limit ${filter.limit}
      ) page
      cross join lateral (select * from rhythm._executions where id = page.id limit 1) e
      left join lateral (select * from rhythm._states where id = page.id limit 1) s on true
      order by e.created_at desc, e.id desc`,
  );
}
