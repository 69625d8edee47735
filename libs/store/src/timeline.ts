/** An execution's history, put together from the tables that hold its parts. */
import { type FragmentSqlToken, sql } from 'slonik';
import { requestChannel } from '#common';
import type { Database } from './database';
import type { Status } from './executions';
import { rows } from './query';

const PAGE_BYTES = 2 ** 20;

/** Orders the entries. It does not change when a task moves from `_work` to `_tasks`. */
export interface TimelinePlace {
  at: number;
  /** Within one millisecond: signals, then notes, then tasks and children. */
  part: number;
  n: number;
}

export interface TimelineRow extends TimelinePlace {
  kind: string;
  id: string | null;
  name: string | null;
  line: number | null;
  status: Status | null;
  attempts: number | null;
  startedAt: number | null;
  finishedAt: number | null;
  dueAt: number | null;
  /** JSON: what the note of that kind holds. */
  data: string | null;
  inputs: string | null;
  /** Without payloads, only an error. */
  output: string | null;
  /** Of a task, with payloads. */
  checkpoint: string | null;
  /** How many entries match, from the cursor on. */
  total: number;
}

export type TimelineSelection = 'all' | 'unfinished' | 'problems' | 'tasks' | 'children' | 'waits' | 'logs';

const SELECTIONS: Record<TimelineSelection, FragmentSqlToken> = {
  all: sql.fragment`true`,
  unfinished: sql.fragment`status in ('pending', 'running', 'suspended')`,
  problems: sql.fragment`status = 'failed' or kind in ('refused', 'halted', 'retried')`,
  tasks: sql.fragment`kind in ('task', 'attempt')`,
  children: sql.fragment`kind = 'workflow'`,
  waits: sql.fragment`kind in ('sleep', 'wait', 'condition', 'signal', 'request', 'sent', 'refused')`,
  logs: sql.fragment`kind = 'log'`,
};

export const TIMELINE_SELECTIONS = Object.keys(SELECTIONS) as TimelineSelection[];

export interface TimelineQuery {
  id: string;
  limit: number;
  only?: TimelineSelection;
  after?: TimelinePlace;
  offset?: number;
  withPayloads?: boolean;
  /** Without payloads: gives this many characters of each request's payload and result, and of each checkpoint. */
  preview?: number;
}

/** The run whose timeline holds the attempts of this task. Its id may have changed since it gave the task its own. */
const ownerOf = (id: string) =>
  sql.fragment`(select coalesce(parent_id, id) from rhythm._executions where id = ${id} and is_task limit 1)`;

const BEGINNINGS = sql.fragment`('sleep', 'wait', 'condition')`;
const ENDS = sql.fragment`('received', 'expired', 'aborted')`;

/** Every entry, without its texts. The end of a sleep or wait is folded into the note of its beginning. */
function entriesOf(id: string): FragmentSqlToken {
  const [, op] = /#(\d{1,9})$/.exec(id) ?? [];
  return sql.fragment`
    with notes as (
      select seq, at, kind, op, line from rhythm._timeline where run_id = ${id}
      union all
      select seq, at, kind, op, line from rhythm._timeline
      where run_id = ${ownerOf(id)} and op = ${op ?? -1} and kind = 'attempt'
    ), waits as (
      select max(seq) filter (where kind in ${BEGINNINGS}) as seq, min(at) as at, max(line) as line,
        max(kind) filter (where kind in ${BEGINNINGS}) as kind, max(kind) filter (where kind in ${ENDS}) as ending,
        case when bool_or(kind in ${ENDS}) then max(at) end as ended_at
      from notes where kind in ${BEGINNINGS} or kind in ${ENDS} group by op
    )
    select created_at as at, 2 as part, op::bigint as n, 'task' as kind, id, null::integer as line, status,
      finished_at as ended_at
    from rhythm._tasks where run_id = ${id}
    union all
    select created_at, 2, op, 'task', id, null, case when state = 'leased' then 'running' else 'pending' end, null
    from rhythm._work_of(${id})
    union all
    select created_at, 2, 0, 'task', id, null, status, finished_at from rhythm._executions where id = ${id} and is_task
    union all
    select c.created_at, 2, j.op, 'workflow', c.id, null, c.status, c.finished_at
    from rhythm._joins j, lateral (select * from rhythm._runs where id = j.child_id limit 1) c where j.run_id = ${id}
    union all
    select created_at, 0, seq, 'signal', null, null, null, consumed_at
    from rhythm._signals where run_id = ${id} and not starts_with(name, ${requestChannel('')})
    union all
    select s.created_at, 0, s.seq, 'request', null, null,
      case when a.ok then 'completed' when not a.ok then 'failed' when r.finished_at is not null then 'cancelled'
        when s.consumed_at is null then 'pending' else 'running' end, coalesce(a.created_at, r.finished_at)
    from rhythm._signals s join rhythm._runs r on r.id = ${id}
    left join lateral (select * from rhythm._answers where run_id = ${id} and key = s.idempotency_key limit 1) a on true
    where s.run_id = ${id} and starts_with(s.name, ${requestChannel('')})
    union all
    select at, 1, seq, kind, null, line, case when kind = 'attempt' then 'failed' end, null
    from notes where kind not in ${BEGINNINGS} and kind not in ${ENDS}
    union all
    select at, 1, seq, kind, null, line,
      case when ending = 'aborted' then 'cancelled' when ending = 'expired' and kind <> 'sleep' then 'failed'
        when ended_at is not null then 'completed'
        when cut_at is not null then 'cancelled' else 'pending' end, coalesce(ended_at, cut_at)
    from (
      select *, coalesce(
        case when seq < (select min(seq) from notes where kind = 'cancelled')
          then (select min(at) from notes where kind = 'cancelled') end,
        (select finished_at from rhythm._runs where id = ${id})) as cut_at
      from waits where seq is not null
    ) begun`;
}

/** Oldest first. A page may be shorter than its limit, to keep it small: `total` tells whether more follow. */
export function readTimeline(db: Database, query: TimelineQuery): Promise<TimelineRow[]> {
  const { id, limit, only = 'all', after, offset = 0, withPayloads = false, preview } = query;
  const withDetails = withPayloads || preview !== undefined;
  const cut = (text: FragmentSqlToken) => (preview ? sql.fragment`left(${text}, ${preview})` : text);
  return rows(
    db,
    sql.unsafe`with page as (
        select *, count(*) over () as total from (${entriesOf(id)}) entries
        where (${SELECTIONS[only]})
          and ${after ? sql.fragment`(at, part, n) > (rhythm._time(${after.at}), ${after.part}, ${after.n})` : true}
        order by at, part, n offset ${offset} limit ${limit}
      ), filled as (
        select p.at, p.part, p.n, p.kind, coalesce(p.id, t.id) as id, coalesce(t.name, s.name) as name, p.line, p.status,
          t.attempts, t.started_at as "startedAt", p.ended_at as "finishedAt", l.data, p.total,
          case when p.kind = 'task' and p.status = 'pending' then (
            select due_at from rhythm._work where id = p.id and state || '' = 'delayed') end as "dueAt",
          case when ${withPayloads} and p.kind <> 'attempt' then coalesce(t.inputs, s.payload)
            when ${withDetails} and p.kind = 'request' then ${cut(sql.fragment`s.payload`)} end as inputs,
          case when p.part = 2 and (${withPayloads} or p.status <> 'completed') then t.output
            when p.kind = 'request' and (${withDetails} or p.status <> 'completed') then (
              select case when ok then ${cut(sql.fragment`payload`)} else payload end
              from rhythm._answers where run_id = ${id} and key = s.idempotency_key) end as output,
          case when ${withDetails} and p.kind = 'task' then (
            select ${cut(sql.fragment`value`)} from rhythm._checkpoints
            where run_id = coalesce(t.parent_id, t.id) and task_id = t.id
          ) end as checkpoint
        from page p
        left join lateral (
          select * from rhythm._timeline where p.part = 1 and run_id in (${id}, ${ownerOf(id)}) and seq = p.n limit 1
        ) l on true
        left join lateral (select * from rhythm._signals where p.part = 0 and run_id = ${id} and seq = p.n limit 1) s on true
        left join lateral (
          select * from rhythm._executions where (p.part = 2 or p.kind = 'attempt')
            and id = coalesce(p.id,
              case when l.op = 0 then l.run_id else rhythm._original_id(l.run_id) || '#' || l.op end) limit 1
        ) t on true
      ), sized as (
        select *, sum(300 + octet_length(concat(id, name)) + coalesce(octet_length(data), 0)
            + coalesce(octet_length(inputs), 0) + coalesce(octet_length(output), 0)
            + coalesce(octet_length(checkpoint), 0)) over w as bytes,
          row_number() over w as position
        from filled window w as (order by at, part, n rows unbounded preceding)
      )
      select * from sized where position = 1 or bytes <= ${PAGE_BYTES} order by position`,
  );
}
