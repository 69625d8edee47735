-- The public relations.

-- Every task and workflow, with its payloads as exact text.
create or replace view rhythm._executions as
select r.id, r.is_task, r.name, r.queue,
  case when w.state = 'leased' then 'running' else r.status end as status,
  r.version_hash, r.parent_id, coalesce(w.attempts, r.attempts) as attempts, r.labels, r.created_at, r.run_at,
  coalesce(w.started_at, r.started_at) as started_at, r.finished_at, r.inputs, r.output
from rhythm._runs r left join rhythm._work w on w.id = r.id and r.is_task
union all
select id, true, name, queue, (case when state = 'leased' then 'running' else 'pending' end) collate "C",
  null collate "C", run_id, attempts, null, created_at, null, started_at, null, inputs, null
from rhythm._work where op > 0
union all
select id, true, name, queue, status,
  null collate "C", run_id, attempts, null, created_at, null, started_at, finished_at, inputs, output
from rhythm._tasks;

create or replace view rhythm.executions as
select id, case when is_task then 'task' else 'workflow' end as type, name as target_name, queue, status,
  rhythm._jsonb(inputs) as inputs, rhythm._jsonb(output) as output, attempts, parent_id as parent_workflow_id,
  version_hash, coalesce(labels, '{}') as labels, coalesce(paused, false) as paused, halt_reason, created_at, run_at,
  started_at, finished_at
from rhythm._executions left join rhythm._states using (id);

-- The join keeps the view from being written to.
create or replace view rhythm.workflow_definitions as
select d.name, d.version_hash, d.language, d.source, rhythm._jsonb(d.metadata) as metadata,
  d.version_hash = l.version_hash as is_latest, d.created_at
from rhythm._definitions d join rhythm._latest l using (name);

create or replace view rhythm.work_queue as
select id as execution_id, 'task' as type, name as target_name, queue, state, priority, attempts,
  case when state = 'leased' then due_at end as lease_expires_at, created_at
from rhythm._work where state <> 'delayed'
union all
select e.run_id, 'workflow', r.name, r.queue, case when e.claims > 0 then 'leased' else 'ready' end,
  coalesce((r.options ->> 'priority')::integer, 0), e.claims, case when e.claims > 0 then e.available_at end, e.at
from rhythm._events e join rhythm._runs r on r.id = e.run_id where e.available_at < 'infinity';

create or replace view rhythm.scheduled_queue as
select run_id as execution_id, kind, due_at as run_at from rhythm._timers
union all
select id, case when attempts = 0 then 'start' else 'retry' end, due_at from rhythm._work where state = 'delayed'
union all
select id, 'total_timeout', due_at from rhythm._deadlines;

create or replace view rhythm.signals as
select id, run_id as workflow_id, name as signal_name, rhythm._jsonb(payload) as payload, queue, idempotency_key,
  created_at, consumed_at
from rhythm._signals where strpos(name, E'\t') = 0;
