-- The scheduler's work. Each function handles one batch and returns its size.

-- Half of a batch is the oldest timers and half the newest, so that a flood of them holds up no other for long.
create or replace function rhythm._fire_timers(p_limit integer) returns integer language plpgsql as $$
declare
  t timestamptz := rhythm._now();
  v_fired rhythm._timers[];
begin
  with due as (
    select * from (select run_id, op from rhythm._timers where due_at <= t and op <> 0
      order by due_at limit (p_limit + 1) / 2 for update skip locked) oldest
    union
    select * from (select run_id, op from rhythm._timers where due_at <= t and op <> 0
      order by due_at desc limit p_limit / 2 for update skip locked) newest
  ), fired as (
    delete from rhythm._timers tm using due where rhythm._is(tm.run_id, due.run_id) and tm.op = due.op returning tm
  )
  select coalesce(array_agg(tm), '{}') into v_fired from fired;
  insert into rhythm._events (run_id, kind, at, available_at)
  select run_id, 'wake', due_at, t from unnest(v_fired) order by due_at;
  if found then perform pg_notify('rhythm_events', ''); end if;
  return cardinality(v_fired);
end $$;

create or replace function rhythm._begin_scheduled(p_limit integer) returns integer language plpgsql as $$
declare
  t timestamptz := rhythm._now();
  v_ids text[];
  v_id text;
  v_options jsonb;
begin
  v_ids := array(
    select s.id from rhythm._timers tm join rhythm._states s on rhythm._is(s.id, tm.run_id)
    where tm.op = 0 and tm.due_at <= t order by tm.due_at limit p_limit for update skip locked);
  foreach v_id in array v_ids loop
    delete from rhythm._timers where run_id = v_id and op + 0 = 0;
    update rhythm._states set version = default where id = v_id;
    update rhythm._runs r
    set version_hash = coalesce(r.version_hash, (select l.version_hash from rhythm._latest l where l.name = r.name))
    where id = v_id returning options into v_options;
    perform rhythm._begin(v_id, v_options, t);
  end loop;
  return cardinality(v_ids);
end $$;

-- Queues the delayed tasks that are due, and fails those that are past their deadlines.
create or replace function rhythm._wake_tasks(p_limit integer) returns integer language plpgsql as $$
declare
  t timestamptz := rhythm._now();
  v_ids text[] := array(
    select id from rhythm._work where state = 'delayed' and due_at <= t order by due_at limit p_limit);
  v_overdue text[] := array(select id from rhythm._deadlines where due_at <= t order by due_at limit p_limit);
  v_timed_out integer := 0;
begin
  perform rhythm._lock_limits_for(v_ids || v_overdue);
  if v_overdue <> '{}' then v_timed_out := rhythm._time_out_tasks(v_overdue, t); end if;
  v_ids := array(
    select id from rhythm._work where id = any (v_ids) and state || '' = 'delayed' and due_at <= t
    for update skip locked);
  perform rhythm._enqueue(v_ids, t);
  return cardinality(v_ids) + v_timed_out;
end $$;

create or replace function rhythm._expire_leases(p_limit integer) returns integer language plpgsql as $$
declare
  t timestamptz := rhythm._now();
  v_ids text[] := array(
    select id from rhythm._work where state = 'leased' and due_at <= t order by due_at limit p_limit);
  v_tokens bigint[];
  v_size integer[];
begin
  perform rhythm._lock_limits_for(v_ids);
  select array_agg(id), array_agg(token) into v_ids, v_tokens from (
    select id, token from rhythm._work where id = any (v_ids) and state || '' = 'leased' and due_at <= t
    for update skip locked) expired;
  if v_ids is null then return 0; end if;
  v_size := array[cardinality(v_ids)];
  perform rhythm._report_tasks(v_ids, v_tokens, array_fill('lost'::text, v_size),
    array_fill(rhythm._error('WorkerLost', 'The task''s worker was not heard from before its lease ran out.'),
      v_size), null);
  perform pg_notify('rhythm_aborts', '');
  return cardinality(v_ids);
end $$;

create or replace function rhythm._expire_rate_uses(p_limit integer) returns integer language plpgsql as $$
declare
  t timestamptz := rhythm._now();
  v_keys text[];
begin
  perform rhythm._lock_limits();
  with expired as (
    delete from rhythm._rate_uses where seq = any (array(
      select seq from rhythm._rate_uses where expires_at <= t order by expires_at limit p_limit)) returning key
  )
  select coalesce(array_agg(key), '{}') into v_keys from expired;
  perform rhythm._admit_rates(v_keys);
  return cardinality(v_keys);
end $$;

-- When each kind of work is next due, and how many events, up to a limit, the engines have yet to take.
create or replace function rhythm._agenda(p_limit integer, out now bigint, out timers bigint, out starts bigint,
  out tasks bigint, out leases bigint, out rates bigint, out crons bigint, out backlog bigint) language plpgsql as $$
declare
  t timestamptz := rhythm._now();
begin
  select rhythm._ms(t),
    rhythm._ms((select due_at from rhythm._timers where op <> 0 order by due_at limit 1)),
    rhythm._ms((select due_at from rhythm._timers where op = 0 order by due_at limit 1)),
    rhythm._ms(least((select due_at from rhythm._work where state = 'delayed' order by due_at limit 1),
      (select due_at from rhythm._deadlines order by due_at limit 1))),
    rhythm._ms((select due_at from rhythm._work where state = 'leased' order by due_at limit 1)),
    rhythm._ms((select expires_at from rhythm._rate_uses order by expires_at limit 1)),
    rhythm._ms((select greatest(next_at, retry_at) from rhythm._crons where next_at is not null order by 1 limit 1)),
    (select count(*) from (select from rhythm._events where available_at <= t order by available_at limit p_limit) e)
  into now, timers, starts, tasks, leases, rates, crons, backlog;
  -- While commits hang, no lease can be renewed. The scheduler must meet that as an outage before it takes any back.
  if leases <= now then perform rhythm._await_standby(); end if;
end $$;

call rhythm._pin_plans('rhythm._fire_timers', 'rhythm._begin_scheduled', 'rhythm._wake_tasks', 'rhythm._expire_leases',
  'rhythm._expire_rate_uses', 'rhythm._agenda');
