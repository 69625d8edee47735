-- How tasks and runs end.

-- Tells the gateways. A notification holds under 8,000 bytes; polling makes up for a very long id from 0.1.0.
create or replace function rhythm._announce_ids(p_channel text, p_ids text[]) returns void language plpgsql as $$
declare
  v_all text := array_to_string(p_ids, E'\n');
begin
  if octet_length(v_all) < 7900 then
    perform pg_notify(p_channel, v_all);
  else
    perform pg_notify(p_channel, string_agg(id, E'\n')) from (
      select id, sum(octet_length(id) + 1) over (rows unbounded preceding) / 5000 as part
      from unnest(p_ids) id where octet_length(id) < 2500
    ) parts group by part;
  end if;
end $$;

create or replace function rhythm._announce_ends(p_ids text[]) returns void language sql
as $$ select rhythm._announce_ids('rhythm_ends', p_ids) $$;

-- The caller has checked the tasks' tokens, and holds their rows.
create or replace function rhythm._end_tasks(p_ids text[], p_statuses text[], p_outputs text[], p_tell_runs boolean,
  t timestamptz) returns void language plpgsql as $$
declare
  v_slots text[];
  v_rate_keys text[];
  v_alone text[];
  v_timed text[];
  v_in_flows boolean;
begin
  with ended as (
    delete from rhythm._work w using unnest(p_ids, p_statuses, p_outputs) given(id, status, output)
    where rhythm._is(w.id, given.id) returning w.*, given.status, given.output
  ), recorded as (
    insert into rhythm._tasks (id, run_id, op, name, queue, status, attempts, created_at, started_at, finished_at,
      options, inputs, output)
    select id, run_id, op, name, queue, status, attempts, created_at, started_at, t, options, inputs, output
    from ended where op > 0
  ), checkpoints as (
    delete from rhythm._checkpoints c using ended e
    where e.status = 'completed' and rhythm._is(c.run_id, e.run_id) and rhythm._is(c.task_id, e.id)
  ), alone as (
    update rhythm._runs r
    set status = e.status, output = e.output, attempts = e.attempts, started_at = e.started_at, finished_at = t
    from ended e where e.op = 0 and rhythm._is(r.id, e.id)
  ), told as (
    insert into rhythm._events (run_id, kind, op, ok, payload, at, available_at)
    select run_id, 'settle', op, status = 'completed', output, t, t from ended where op > 0 and p_tell_runs
  )
  select array_agg(id) filter (where options ? 'concurrency'),
    array_agg(rate_key) filter (where rate_key is not null and state <> 'leased'),
    array_agg(id) filter (where op = 0), array_agg(id) filter (where options ? 'totalTimeoutMs'), bool_or(op > 0)
  into v_slots, v_rate_keys, v_alone, v_timed, v_in_flows from ended;

  if v_timed is not null then delete from rhythm._deadlines where id = any (v_timed); end if;
  if v_slots is not null then perform rhythm._free_slots(true, v_slots, t); end if;
  if v_rate_keys is not null then perform rhythm._admit_rates(v_rate_keys); end if;
  if v_alone is not null then
    perform rhythm._remove_cron_runs(v_alone, t);
    perform rhythm._announce_ends(v_alone);
  end if;
  if v_in_flows and p_tell_runs then perform pg_notify('rhythm_events', ''); end if;
end $$;

-- Returns whether any of them was still unfinished.
create or replace function rhythm._cancel_tasks(p_ids text[], p_message text, p_tell_runs boolean, t timestamptz)
returns boolean language plpgsql as $$
declare
  v_ids text[];
begin
  perform rhythm._lock_limits_for(p_ids);
  v_ids := array(select id from rhythm._work where id = any (p_ids) order by id for update);
  if v_ids = '{}' then return false; end if;
  perform rhythm._end_tasks(v_ids, array_fill('cancelled'::text, array[cardinality(v_ids)]),
    array_fill(rhythm._error('CancelledError', p_message), array[cardinality(v_ids)]), p_tell_runs, t);
  perform pg_notify('rhythm_aborts', '');
  return true;
end $$;

-- The ids of a run's tasks lie side by side in the primary key, which saves the hottest table an index.
create or replace function rhythm._work_of(p_run text) returns setof rhythm._work language sql stable as $$
  select * from rhythm._work
  where id > rhythm._original_id(p_run) || '#' and id < rhythm._original_id(p_run) || '$' and run_id = p_run
$$;

-- The caller has deleted the runs' states.
create or replace function rhythm._close_runs(p_ids text[], p_statuses text[], p_outputs text[], t timestamptz)
returns void language plpgsql as $$
declare
  v_slots text[];
  v_of_crons text[];
begin
  with closed as (
    update rhythm._runs r set status = given.status, output = given.output, finished_at = t
    from unnest(p_ids, p_statuses, p_outputs) given(id, status, output) where rhythm._is(r.id, given.id)
    returning r.id, r.options, r.labels, r.failed_op
  ), pieces as (
    delete from rhythm._snapshots s using closed
    where rhythm._is(s.run_id, closed.id) and closed.failed_op is null and closed.options -> 'hasQueries' is null
  ), timers as (
    delete from rhythm._timers where run_id = any (p_ids)
  )
  select array_agg(id) filter (where options ? 'concurrency'), array_agg(id) filter (where labels ? 'cron')
  into v_slots, v_of_crons from closed;

  -- A statement of its own, to see a parent that joined while the update above waited for it. The lock makes
  -- retention, which may be deleting that parent, see the event.
  insert into rhythm._events (run_id, kind, op, ok, payload, at, available_at)
  select j.run_id, 'settle', j.op, given.status = 'completed', given.output, t, t
  from unnest(p_ids, p_statuses, p_outputs) given(id, status, output)
  join rhythm._joins j on rhythm._is(j.child_id, given.id) for key share of j;
  if found then perform pg_notify('rhythm_events', ''); end if;

  if v_slots is not null then perform rhythm._free_slots(false, v_slots, t); end if;
  if v_of_crons is not null then perform rhythm._remove_cron_runs(v_of_crons, t); end if;
  perform rhythm._announce_ends(p_ids);
end $$;

-- Ends a run whose state the caller has locked. Its snapshot is kept for a retry if there is a failed op, or for queries.
create or replace function rhythm._end_run(p_id text, p_status text, p_output text, p_failed_op integer, t timestamptz)
returns void language plpgsql as $$
declare
  v_state rhythm._states;
begin
  delete from rhythm._states where id = p_id returning * into v_state;
  if p_failed_op is not null then update rhythm._runs set failed_op = p_failed_op where id = p_id; end if;
  if p_failed_op is not null or (select options ? 'hasQueries' from rhythm._runs where id = p_id) then
    insert into rhythm._snapshots (run_id, seq, data) overriding system value
    select p_id, 0, v_state.snapshot where v_state.snapshot <> '' on conflict do nothing;
  end if;
  if v_state.paused then delete from rhythm._events where run_id = p_id; end if;
  perform rhythm._close_runs(array[p_id], array[p_status], array[p_output], t);
end $$;
