-- Leasing tasks to workers, and taking them back.

-- Takes `Claim`s of src/leases.ts. A row without an id says that more work is ready for that session. A task that has a
-- checkpoint is kept from the worker-hosts of 0.1.0, on which it would start over.
create or replace function rhythm._claim_tasks(p_claims jsonb, p_via bigint, p_lease_ms integer)
returns setof rhythm._lease language plpgsql as $$
declare
  t timestamptz := rhythm._now();
  v_claim record;
  v_token bigint;
  v_lease rhythm._lease;
  v_has_rates boolean := rhythm._claims_reach_rates(p_claims);
  v_rated_ids text[] := '{}';
  v_rate_keys text[];
  v_depth integer;
begin
  if v_has_rates then
    perform rhythm._lock_limits();
    -- The commit comes after the rows are sent, so a host that stops reading them would keep the lock.
    perform set_config('tcp_user_timeout', '5s', true);
    -- An attempt must not be dated before the expiry that made room for it.
    t := rhythm._now();
  end if;
  for v_claim in
    select * from rows from (jsonb_to_recordset(p_claims)
      as (session bigint, queue text, names text[], count integer, "takesCheckpoints" boolean))
      with ordinality c(session, queue, names, count, takes_checkpoints, n)
  loop
    continue when not exists (
      select from unnest(v_claim.names) wanted, lateral (
        select from rhythm._work where state = 'ready' and queue = v_claim.queue and name = wanted
        order by priority desc, seq limit 1) w);
    v_depth := v_claim.count;
    if v_has_rates then
      select * into v_rated_ids, v_rate_keys, v_depth from rhythm._rate_turns(p_claims, v_claim.n::integer, t);
    end if;
    v_token := rhythm._new_token(t);
    return query
    with candidates as (
      select w.* from unnest(v_claim.names) wanted, lateral (
        select id, priority, seq, rate_key, octet_length(inputs)
          + case when attempts > 0 then coalesce(octet_length(rhythm._last_checkpoint(run_id, id)), 0) else 0 end as bytes
        from rhythm._work
        where state = 'ready' and queue = v_claim.queue and name = wanted and rhythm._has_time_left(id, options, t)
          and (v_claim.takes_checkpoints or attempts = 0 or rhythm._last_checkpoint(run_id, id) is null)
        order by priority desc, seq limit v_depth for update skip locked) w
      where w.rate_key is null or w.id = any (v_rated_ids)
      order by priority desc, seq limit v_claim.count
    ), chosen as (
      select id, sum(bytes) over (order by priority desc, seq rows unbounded preceding) - bytes as bytes_before
      from candidates
    ), leased as (
      update rhythm._work w set state = 'leased', token = greatest(w.token + 1, v_token), session = v_claim.session,
        via = p_via, attempts = w.attempts + 1, started_at = t, due_at = t + rhythm._span(p_lease_ms)
      from chosen where rhythm._is(w.id, chosen.id) and chosen.bytes_before < 16 * 1024 * 1024 returning w.*
    ), used as (
      insert into rhythm._rate_uses (key, expires_at)
      select rate_key, rhythm._rate_expiry(options, t) from leased
      where rate_key is not null returning rhythm._announce_due(expires_at, t)
    )
    select session, id collate "default", run_id collate "default", op, token, name collate "default", attempts,
      failures, 0::bigint, options::text, traceparent, inputs
    from leased order by priority desc, seq;
    if v_has_rates then
      perform rhythm._throttle_lanes(wanted, (select count(*) from rhythm._rate_uses where key = wanted))
      from unnest(v_rate_keys) wanted;
    end if;

    if exists (
      select from unnest(v_claim.names) wanted, lateral (
        select from rhythm._work where state = 'ready' and queue = v_claim.queue and name = wanted
          and (v_claim.takes_checkpoints or attempts = 0 or rhythm._last_checkpoint(run_id, id) is null)
        order by priority desc, seq limit 1) w
    ) then
      v_lease.session := v_claim.session;
      return next v_lease;
    end if;
  end loop;
end $$;

-- Moves the leases that a worker still holds to its new session.
create or replace function rhythm._adopt_tasks(p_session bigint, p_ids text[], p_tokens bigint[], p_lease_ms integer)
returns setof rhythm._lease language plpgsql as $$
declare
  t timestamptz := rhythm._now();
begin
  return query
  update rhythm._work w set session = p_session, via = null, due_at = t + rhythm._span(p_lease_ms)
  from (select * from unnest(p_ids, p_tokens) u(id, token) order by id collate "C") held
  where rhythm._is(w.id, held.id) and w.token = held.token and w.state || '' = 'leased'
  returning w.session, w.id collate "default", w.run_id collate "default", w.op, w.token, w.name collate "default",
    w.attempts, w.failures, rhythm._ms(t) - rhythm._ms(w.started_at), w.options::text, w.traceparent, ''::text;
end $$;

-- Extends the leases that have a span, and returns the positions of those that are no longer valid.
-- Here and below, `state || ''` keeps the planner from reading the index of all leases to find one row.
create or replace function rhythm._renew_leases(p_ids text[], p_tokens bigint[], p_spans integer[])
returns setof integer language plpgsql as $$
declare
  t timestamptz := rhythm._now();
begin
  with renewed as (
    select w.id, held.span from unnest(p_ids, p_tokens, p_spans) held(id, token, span)
    join rhythm._work w on rhythm._is(w.id, held.id) and w.token = held.token and w.state || '' = 'leased'
    where held.span > 0 for no key update of w skip locked
  )
  update rhythm._work w set due_at = greatest(w.due_at, t + rhythm._span(renewed.span))
  from renewed where rhythm._is(w.id, renewed.id);

  return query select n::integer - 1 from unnest(p_ids, p_tokens) with ordinality held(id, token, n)
  where not exists (
    select from rhythm._work w where rhythm._is(w.id, held.id) and w.token = held.token and w.state || '' = 'leased');
end $$;

-- Takes `Report`s of src/leases.ts. One with a stale token changes nothing.
create or replace function rhythm._report_tasks(p_ids text[], p_tokens bigint[], p_outcomes text[], p_outputs text[],
  p_delays bigint[]) returns void language plpgsql as $$
declare
  t timestamptz := rhythm._now();
  v_task record;
  v_ended text[];
  v_statuses text[];
  v_outputs text[];
  v_returned text[];
begin
  perform rhythm._await_standby();
  perform rhythm._lock_limits_for(p_ids);
  for v_task in
    select w.id, w.run_id, w.op, w.attempts, w.started_at, w.rate_key, given.outcome, given.output, given.delay,
      case when given.outcome = 'lost' then w.losses else 0 end < coalesce((w.options ->> 'redeliveries')::integer, 5)
        as redeliver
    from (
      select distinct on (id collate "C", token) *
      from unnest(p_ids, p_tokens, p_outcomes, p_outputs, p_delays) with ordinality
        u(id, token, outcome, output, delay, n)
      order by id collate "C", token, n
    ) given
    join rhythm._work w on rhythm._is(w.id, given.id) and w.token = given.token
      and w.state || '' = 'leased' for update of w
  loop
    if v_task.outcome in ('failed', 'retry', 'lost', 'released') then
      insert into rhythm._timeline (run_id, at, kind, op, data)
      values (v_task.run_id, t, 'attempt', v_task.op, format('{"attempt":%s,"startedAt":%s,"error":%s}',
        v_task.attempts, rhythm._ms(v_task.started_at), v_task.output));
    end if;

    if v_task.outcome = 'retry' then
      update rhythm._work set state = 'delayed', failures = failures + 1, due_at = t + rhythm._span(v_task.delay),
        session = null, via = null where id = v_task.id;
      perform rhythm._announce_due(t + rhythm._span(v_task.delay), t);
    elsif v_task.outcome = 'undelivered' then
      update rhythm._work set attempts = attempts - 1 where id = v_task.id;
      if v_task.rate_key is not null then perform rhythm._refund_rate(v_task.id); end if;
      v_returned := v_returned || v_task.id;
    elsif v_task.outcome in ('lost', 'released') and v_task.redeliver then
      update rhythm._work set losses = losses + 1 where id = v_task.id and v_task.outcome = 'lost';
      v_returned := v_returned || v_task.id;
    else
      v_ended := v_ended || v_task.id;
      v_statuses := v_statuses || case when v_task.outcome = 'completed' then 'completed' else 'failed' end;
      v_outputs := v_outputs || v_task.output;
    end if;
  end loop;
  if v_ended is not null then perform rhythm._end_tasks(v_ended, v_statuses, v_outputs, true, t); end if;
  if v_returned is not null then perform rhythm._enqueue(v_returned, t); end if;
end $$;

-- Leases of these sessions that were granted on channels which have since broken.
create or replace function rhythm._leases_via(p_vias bigint[], p_sessions bigint[])
returns table (id text, token bigint) language sql stable as $$
  select id, token from rhythm._work where state = 'leased' and via = any (p_vias) and session = any (p_sessions)
$$;

create or replace function rhythm._leases_of(p_session bigint) returns table (id text, token bigint)
language sql stable as $$ select id, token from rhythm._work where state = 'leased' and session = p_session $$;

call rhythm._pin_plans('rhythm._claim_tasks', 'rhythm._adopt_tasks', 'rhythm._renew_leases', 'rhythm._report_tasks',
  'rhythm._leases_via', 'rhythm._leases_of');
