-- What a step changes besides its state, results and tasks: timers, signals, children, labels and the timeline.

-- The lock keeps the run from ending unseen, or being deleted, before a join to it commits.
create or replace function rhythm._lock_for_join(p_id text) returns boolean language plpgsql
set lock_timeout = '10ms' as $$
begin
  perform from rhythm._runs where id = p_id for share;
  return found;
end $$;

create or replace function rhythm._start_child(p_child jsonb, t timestamptz) returns void language plpgsql as $$
declare
  v_id text := p_child ->> 'id';
  v_parent text := p_child ->> 'parentId';
  v_op integer := (p_child ->> 'op')::integer;
  v_outcome text;
  v_is_locked boolean := false;
begin
  if v_id = v_parent then v_outcome := 'itself'; end if;
  while v_outcome is null loop
    v_outcome := rhythm._create_promptly(p_child, t);
    if v_outcome in ('existed', 'other-name', 'other-inputs') and v_id ~ '#[0-9]+$' then
      -- A run starts each op once, so a derived id is taken only by a descendant of an earlier run with the same id.
      v_id := regexp_replace(v_id, '#(?=[0-9]+$)', '#0');
      p_child := p_child || jsonb_build_object('id', v_id);
      v_outcome := null;
    elsif v_outcome = 'existed' and not v_is_locked then
      -- It is compared once more under its lock: retention may have deleted it in between.
      v_is_locked := rhythm._lock_for_join(v_id);
      v_outcome := null;
    end if;
  end loop;
  if v_outcome not in ('created', 'existed') then
    perform rhythm._settle_at_once(v_parent, v_op, 'refused', r.type, r.message, t)
    from rhythm._refusal(v_outcome, v_id, p_child ->> 'name', p_child ->> 'version') r;
    return;
  end if;
  insert into rhythm._joins (run_id, op, child_id) values (v_parent, v_op, v_id);
  if v_outcome = 'existed' then
    perform rhythm._post(v_parent, 'settle', t, v_op, status = 'completed', output)
    from rhythm._runs where id = v_id and finished_at is not null;
  end if;
end $$;

-- A step commits once, so its signals need no key. Those that the engines of 0.1.0 give repeat when an id is used again.
create or replace function rhythm._signal_from_flow(p_signal jsonb, t timestamptz) returns void language plpgsql
set lock_timeout = '10ms' as $$
begin
  perform rhythm._settle_at_once(p_signal ->> 'runId', (p_signal ->> 'op')::integer,
    case when r.type is null then 'sent' else 'refused' end, r.type, r.message, t)
  from rhythm._signal(p_signal - 'idempotencyKey', t) s,
    rhythm._refusal(s.outcome, p_signal ->> 'workflowId', null, null) r;
end $$;

-- Settles an op that has no row of its own, with null or an error. The timeline keeps the outcome for a retry.
create or replace function rhythm._settle_at_once(p_run text, p_op integer, p_kind text, p_type text, p_message text,
  t timestamptz) returns void language plpgsql as $$
declare
  v_error text := rhythm._error(p_type, p_message);
begin
  insert into rhythm._timeline (run_id, at, kind, op, data) values (p_run, t, p_kind, p_op, v_error);
  perform rhythm._post(p_run, 'settle', t, p_op, v_error is null, coalesce(v_error, 'null'));
end $$;

-- Cancels the tasks and children whose `AbortSignal` has fired. A run that was only joined is another's, and goes on.
create or replace function rhythm._abort_all(p_aborts jsonb, t timestamptz) returns void language plpgsql as $$
begin
  perform rhythm._stop(c.id, false, true, '{"reason":"Its parent has aborted it."}')
  from jsonb_to_recordset(p_aborts) x("runId" text, op integer, "isTask" boolean)
  join rhythm._joins j on rhythm._is(j.run_id, x."runId") and j.op = x.op
  join rhythm._runs c on rhythm._is(c.id, j.child_id) and c.parent_id || '' = x."runId"
  where not x."isTask";
  perform rhythm._cancel_tasks(array(
    select "runId" || '#' || op from jsonb_to_recordset(p_aborts) x("runId" text, op integer, "isTask" boolean)
    where "isTask"), 'The flow has aborted the task.', false, t);
end $$;

-- Takes the `StepEffects` of src/steps.ts, merged for a whole batch.
create or replace function rhythm._commit_effects(p_effects jsonb, t timestamptz) returns void language plpgsql as $$
declare
  v_item jsonb;
  v_due timestamptz;
begin
  if p_effects ? 'begun' then
    with begun as (
      select * from jsonb_to_recordset(p_effects -> 'begun') b(id text, "deadlineAt" float8)
    ), deadlines as (
      update rhythm._states s set deadline_at = rhythm._time(begun."deadlineAt"), snapshot = coalesce(s.snapshot, '')
      from begun where rhythm._is(s.id, begun.id) and (begun."deadlineAt" is not null or s.snapshot is null)
    )
    update rhythm._runs r set status = 'suspended', attempts = r.attempts + 1, started_at = coalesce(r.started_at, t)
    from begun where rhythm._is(r.id, begun.id);
  end if;
  if p_effects ? 'timers' then
    with added as (
      insert into rhythm._timers (run_id, op, kind, due_at)
      select "runId", op, kind, rhythm._time("dueAt")
      from jsonb_to_recordset(p_effects -> 'timers') x("runId" text, op integer, kind text, "dueAt" float8)
      on conflict do nothing returning due_at
    )
    select min(due_at) into v_due from added;
    perform rhythm._announce_due(v_due, t);
  end if;
  if p_effects ? 'spentTimers' then
    delete from rhythm._timers tm using jsonb_to_recordset(p_effects -> 'spentTimers') x("runId" text, op integer)
    where rhythm._is(tm.run_id, x."runId") and tm.op = x.op;
  end if;
  if p_effects ? 'consumed' then
    update rhythm._signals s set consumed_at = t
    from jsonb_to_recordset(p_effects -> 'consumed') x("runId" text, seq bigint)
    where rhythm._is(s.run_id, x."runId") and s.seq = x.seq;
  end if;
  if p_effects ? 'wakes' then
    perform rhythm._post("runId", 'wake', t) from jsonb_to_recordset(p_effects -> 'wakes') x("runId" text);
  end if;
  if p_effects ? 'timeline' then
    insert into rhythm._timeline (run_id, at, kind, op, line, data)
    select "runId", rhythm._time(at), kind, op, line, data from jsonb_to_recordset(p_effects -> 'timeline')
      x("runId" text, at float8, kind text, op integer, line integer, data text);
  end if;
  if p_effects ? 'emitted' then perform rhythm._append_emitted(p_effects -> 'emitted'); end if;
  if p_effects ? 'labels' then
    update rhythm._runs r set labels = x.labels
    from jsonb_to_recordset(p_effects -> 'labels') x("runId" text, labels jsonb) where rhythm._is(r.id, x."runId");
  end if;
  if p_effects ? 'queryable' then
    update rhythm._runs r set options = case when x."hasQueries" then coalesce(r.options, '{}') || '{"hasQueries":true}'
      else nullif(r.options - 'hasQueries', '{}') end
    from jsonb_to_recordset(p_effects -> 'queryable') x("runId" text, "hasQueries" boolean)
    where rhythm._is(r.id, x."runId");
  end if;
  if p_effects ? 'answers' then perform rhythm._record_answers(p_effects -> 'answers', t); end if;
  if p_effects ?| '{callbacks,closedCallbacks}' then
    perform rhythm._record_callbacks(p_effects -> 'callbacks', p_effects -> 'closedCallbacks');
  end if;
  if p_effects ? 'redone' then perform rhythm._redo_all(p_effects -> 'redone', t); end if;
  for v_item in select jsonb_array_elements(p_effects -> 'messages') loop
    if v_item ? 'workflowId' then
      perform rhythm._signal_from_flow(v_item, t);
    else
      perform rhythm._start_child(v_item, t);
    end if;
  end loop;
  if p_effects ? 'aborts' then perform rhythm._abort_all(p_effects -> 'aborts', t); end if;
  for v_item in select jsonb_array_elements(p_effects -> 'stops') loop
    if v_item ? 'cancelTasks' then
      perform rhythm._cancel_tasks(array(select id from rhythm._work_of(v_item ->> 'id')), v_item ->> 'cancelTasks',
        false, t);
    end if;
    perform rhythm._end_run(v_item ->> 'id', coalesce(v_item ->> 'status', 'failed'), v_item ->> 'output',
      (v_item ->> 'failedOp')::integer, t);
  end loop;
end $$;
