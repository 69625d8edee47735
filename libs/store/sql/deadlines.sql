-- The `totalTimeout` of tasks. A row of `_deadlines` comes and goes with its task's row, whose lock guards it.

create or replace function rhythm._set_deadlines(p_ids text[], p_from timestamptz, t timestamptz) returns void
language plpgsql as $$
declare
  v_first timestamptz;
begin
  with added as (
    insert into rhythm._deadlines (id, due_at)
    select id, p_from + rhythm._span((options ->> 'totalTimeoutMs')::float8) from rhythm._work where id = any (p_ids)
    returning due_at
  )
  select min(due_at) into v_first from added;
  perform rhythm._announce_due(v_first, t);
end $$;

create or replace function rhythm._deadline_of(p_id text) returns timestamptz language plpgsql stable as $$
begin
  return (select due_at from rhythm._deadlines where id = p_id);
end $$;

-- Postgres inlines this, so that a task without a deadline costs no lookup.
create or replace function rhythm._has_time_left(p_id text, p_options jsonb, t timestamptz) returns boolean
language sql stable
as $$ select case when p_options ? 'totalTimeoutMs' then rhythm._deadline_of(p_id) > t else true end $$;

-- `testFlow` has the same words.
create or replace function rhythm._total_timeout_error(p_task rhythm._work) returns text language sql stable as $$
  select rhythm._error('TimeoutError', format('The task %s did not finish within its totalTimeout of %s ms: it was %s.',
    to_json(p_task.name), p_task.options ->> 'totalTimeoutMs', case p_task.state
      when 'ready' then format('waiting for a worker on the queue %s', to_json(p_task.queue))
      when 'blocked' then 'waiting for a slot under its concurrency limit'
      when 'throttled' then 'waiting under its rate limit'
      when 'delayed' then case when p_task.attempts = 0 then 'waiting for its start' else 'waiting for a retry' end
      else 'still running' end))
$$;

-- Fails those of these tasks whose deadlines have passed, and returns how many. The caller has called
-- `_lock_limits_for`.
create or replace function rhythm._time_out_tasks(p_ids text[], t timestamptz) returns integer language plpgsql as $$
declare
  v_locked text[] := array(select id from rhythm._work where id = any (p_ids) for update skip locked);
  v_ids text[];
  v_errors text[];
  v_has_leases boolean;
begin
  -- Under the locks, since a task may have been redone, with a new deadline.
  select array_agg(id), array_agg(rhythm._total_timeout_error(w)), bool_or(state = 'leased')
  into v_ids, v_errors, v_has_leases
  from rhythm._work w where id = any (v_locked) and not rhythm._has_time_left(id, options, t);
  if v_ids is null then return 0; end if;
  perform rhythm._end_tasks(v_ids, array_fill('failed'::text, array[cardinality(v_ids)]), v_errors, true, t);
  if v_has_leases then perform pg_notify('rhythm_aborts', ''); end if;
  return cardinality(v_ids);
end $$;
