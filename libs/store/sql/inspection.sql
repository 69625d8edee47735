-- Reading the result of an execution, or what it is waiting for.

-- A `Progress` of src/executions.ts for each id that exists, or that is the permanent id of a run.
create or replace function rhythm._read_results(p_ids text[])
returns table (id text, status text, output text, permanent_id text, first_id text) language plpgsql as $$
begin
  perform rhythm._await_standby();
  return query
  select e.id collate "default", e.status collate "default",
    case when sum(octet_length(e.output)) over (rows unbounded preceding) - octet_length(e.output) < 16 * 1024 * 1024
      then e.output end,
    case when e.id !~ '#[0-9]+$' then rhythm._permanent_id(e.id, e.created_at)
      else e.id end collate "default",
    case when e.is_reused then (select min(p) from rhythm._predecessors(e.id) p) end collate "default"
  from (
    select r.id, r.status, r.output, r.created_at, r.options ? 'firstOp' as is_reused
    from rhythm._runs r where r.id = any (p_ids)
    union all
    select wanted, r.status, r.output, null, false from unnest(p_ids) wanted,
      lateral (select * from rhythm._runs r where r.id = rhythm._original_id(wanted) limit 1) r
    where strpos(wanted, '#0') > 0 and rhythm._permanent_id(r.id, r.created_at) = wanted
    union all
    select x.id, x.status, x.output, null, false from unnest(p_ids) wanted,
      lateral (select * from rhythm._executions x where x.id = wanted and x.is_task and x.parent_id is not null
        limit 1) x
    where strpos(wanted, '#') > 0
  ) e;
end $$;

-- Looks at the execution and at up to 1,000 unfinished runs below it. Each row stands for `count` executions that are
-- alike, of which `id` is the one whose wait ends first. `Hold` of src/holds.ts lists the states.
create or replace function rhythm._holds(p_id text)
returns table (state text, is_task boolean, name text, queue text, id text, count bigint, due_at timestamptz,
  attempts integer, options jsonb, detail text)
language sql stable as $$
  with recursive below(id) as (
    select p_id collate "C"
    union
    select c.id from below, lateral (
      select s.id from rhythm._joins j join rhythm._states s on s.id = j.child_id where j.run_id = below.id offset 0) c
  ), runs as (
    select r.id, r.name, r.queue, r.options, s.paused, s.halt_reason
    from (select id from below limit 1001) b join rhythm._states s on s.id = b.id join rhythm._runs r on r.id = b.id
  ), work as (
    select w.id, w.state, w.name, w.queue, w.due_at, w.attempts, w.options
    from runs, lateral (select * from rhythm._work_of(runs.id) offset 0) w
    union all
    select id, state, name, queue, due_at, attempts, options from rhythm._work where id = p_id
  ), held as (
    select case when state = 'delayed' and attempts = 0 then 'scheduled' else state end as state, true as is_task, name,
      queue, id, due_at, attempts, options, null as detail
    from work
    union all
    select case when halt_reason is null then 'paused' else 'halted' end, false, name, queue, id, null, 0, null,
      halt_reason
    from runs where paused
    union all
    select 'blocked', false, name, queue, id, null, 0, options, null
    from runs where (select not held from rhythm._slots s where s.id = runs.id)
    union all
    select case when tm.op = 0 then 'scheduled' else 'timer' end, false, name, queue, id, tm.due_at, 0, null, null
    from runs, lateral (select * from rhythm._timers where run_id = runs.id offset 0) tm
  )
  select distinct on (state, is_task, name, queue) state, is_task, name, queue, id,
    count(*) over (partition by state, is_task, name, queue), due_at, attempts, options, detail
  from held order by state, is_task, name, queue, due_at, id limit 200
$$;

-- What `_retry` would return for a failed run, with nothing changed: it follows the failure down through the children.
create or replace function rhythm._foresee_retry(p_id text, out outcome text, out about text)
language plpgsql stable as $$
declare
  v_op integer := (select failed_op from rhythm._runs where id = p_id);
  v_seen text[] := '{}';
  v_child record;
begin
  about := p_id;
  loop
    outcome := 'no-await';
    exit when v_op is null or about = any (v_seen);
    if rhythm._original_id(about) <> about then
      outcome := 'replaced';
      exit;
    end if;
    v_seen := v_seen || about;
    if exists (select from rhythm._tasks where id = about || '#' || v_op) then
      outcome := 'done';
      exit;
    end if;
    select c.id, c.status, c.failed_op into v_child
    from rhythm._joins j join rhythm._runs c on rhythm._is(c.id, j.child_id) where j.run_id = about and j.op = v_op;
    exit when not found;
    about := v_child.id;
    v_op := v_child.failed_op;
    outcome := case v_child.status when 'cancelled' then 'cancelled' else 'done' end;
    exit when v_child.status <> 'failed';
  end loop;
  if outcome = 'done' then about := p_id; end if;
end $$;

call rhythm._pin_plans('rhythm._read_results', 'rhythm._holds', 'rhythm._foresee_retry');
