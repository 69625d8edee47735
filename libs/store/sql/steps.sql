-- Committing the steps of many runs in one statement. `_commit_batch`, at the end, calls the parts in this order.
--
-- A batch is several lists of rows, and each list travels as one array for each column, which needs no parsing. They
-- are unnested in the select list, because in `from` Postgres would first copy each into a tuplestore. In a small
-- batch, starting a statement costs more than its rows, and `array(select …)` starts faster than `array_agg`.

-- Returns the runs that conflict, or null: their id is taken or has leftovers, or their definition is no longer the
-- latest. It does not wait for an application's transaction that holds an id.
create or replace function rhythm._create_runs(p_ids text[], p_versions bigint[], p_snapshots text[], p_names text[],
  p_queues text[], p_hashes text[], p_inputs text[], p_labels text[], p_traceparents text[], t timestamptz)
returns text[] language plpgsql set lock_timeout = '10ms' as $$
declare
  v_created text[];
begin
  with given as (
    select unnest(p_ids) as id, unnest(p_names) as name, unnest(p_queues) as queue, unnest(p_hashes) as hash,
      unnest(p_inputs) as inputs, unnest(p_labels) as labels, unnest(p_traceparents) as traceparent
  ), created as (
    insert into rhythm._runs (id, name, queue, status, version_hash, attempts, created_at, started_at, traceparent,
      labels, inputs)
    select id, name, queue, 'suspended', hash, 1, t, t, traceparent, labels::jsonb, inputs from given
    where hash = (select l.version_hash from rhythm._latest l where l.name = given.name)
      and not exists (select from rhythm._leftovers(given.id))
    on conflict (id) do nothing returning id
  )
  select array(select id from created) into v_created;
  if cardinality(v_created) <> cardinality(p_ids) then
    return array(select unnest(p_ids) except select unnest(v_created));
  end if;
  insert into rhythm._states (id, version, snapshot) select unnest(p_ids), unnest(p_versions), unnest(p_snapshots);
  return null;
end $$;

-- For the runs that go on. A null snapshot keeps the stored one. The engines of 0.1.0 give no next version, and count.
-- Returns the runs that conflict, or null: they have changed since their step began.
create or replace function rhythm._update_states(p_ids text[], p_versions bigint[], p_next_versions bigint[],
  p_snapshots text[]) returns text[] language plpgsql as $$
declare
  v_updated text[];
begin
  with given as (
    select unnest(p_ids) as id, unnest(p_versions) as version, unnest(p_next_versions) as next_version,
      unnest(p_snapshots) as snapshot
  ), updated as (
    update rhythm._states s set version = coalesce(given.next_version, s.version + 1), crashes = 0,
      snapshot = coalesce(given.snapshot, s.snapshot)
    from given where rhythm._is(s.id, given.id) and s.version = given.version returning s.id
  )
  select array(select id from updated) into v_updated;
  if cardinality(v_updated) = cardinality(p_ids) then return null; end if;
  return array(select unnest(p_ids) except select unnest(v_updated));
end $$;

-- For the runs that end. Returns the runs that conflict, as `_update_states` does.
create or replace function rhythm._delete_states(p_ids text[], p_versions bigint[]) returns text[]
language plpgsql as $$
declare
  v_deleted text[];
begin
  with given as (
    select unnest(p_ids) as id, unnest(p_versions) as version
  ), deleted as (
    delete from rhythm._states s using given where rhythm._is(s.id, given.id) and s.version = given.version
    returning s.id
  )
  select array(select id from deleted) into v_deleted;
  if cardinality(v_deleted) = cardinality(p_ids) then return null; end if;
  return array(select unnest(p_ids) except select unnest(v_deleted));
end $$;

-- Completes the tasks whose results came on the direct path.
-- Returns the runs that conflict, or null: the lease of one of their results is no longer valid, or its task is that
-- of an earlier run with the id.
create or replace function rhythm._record_results(p_runs text[], p_ops integer[], p_tokens bigint[], p_outputs text[],
  t timestamptz) returns text[] language plpgsql as $$
declare
  v_recorded text[];
  v_timed text[];
begin
  with given as (
    select unnest(p_runs) as run_id, unnest(p_ops) as op, unnest(p_tokens) as token, unnest(p_outputs) as output
  ), ended as (
    delete from rhythm._work w using given
    where rhythm._is(w.id, given.run_id || '#' || given.op) and w.token = given.token and w.state || '' = 'leased'
      and w.run_id = given.run_id
    returning w.id, w.run_id, w.op, w.name, w.queue, w.attempts, w.created_at, w.started_at, w.options, w.inputs,
      given.output
  ), recorded as (
    insert into rhythm._tasks (id, run_id, op, name, queue, status, attempts, created_at, started_at, finished_at,
      options, inputs, output)
    select id, run_id, op, name, queue, 'completed', attempts, created_at, started_at, t, options, inputs, output
    from ended
  ), checkpoints as (
    delete from rhythm._checkpoints c using ended
    where rhythm._is(c.run_id, ended.run_id) and rhythm._is(c.task_id, ended.id)
  )
  select array(select run_id from ended), array(select id from ended where options ? 'totalTimeoutMs')
  into v_recorded, v_timed;
  if v_timed <> '{}' then delete from rhythm._deadlines where id = any (v_timed); end if;
  if cardinality(v_recorded) = cardinality(p_runs) then return null; end if;
  return array(select unnest(p_runs) except all select unnest(v_recorded));
end $$;

-- A new task may take a worker's free slot only if that leaves one for each task that waits.
-- Returns the positions of the offers for which it would not.
create or replace function rhythm._refuse_offers(p_queues text[], p_names text[], p_spare integer[])
returns integer[] language plpgsql as $$
declare
  v_refused integer[] := '{}';
begin
  for v_offer in 1 .. cardinality(p_queues) loop
    perform from rhythm._work where state = 'ready' and queue = p_queues[v_offer] and name = p_names[v_offer]
    order by priority desc, seq offset p_spare[v_offer] limit 1;
    if found then v_refused := v_refused || v_offer; end if;
  end loop;
  return v_refused;
end $$;

-- A task is leased at once if `p_offers` gives it the position of an offer that was not refused, and is queued
-- otherwise. Returns the token of those leases.
create or replace function rhythm._create_tasks(p_runs text[], p_ops integer[], p_names text[], p_queues text[],
  p_inputs text[], p_priorities integer[], p_options text[], p_traceparents text[], p_offers integer[],
  p_offer_sessions bigint[], p_offer_vias bigint[], p_offer_lease_ms integer[], p_refused_offers integer[],
  t timestamptz) returns bigint language plpgsql as $$
declare
  v_token bigint := rhythm._new_token(t);
  v_seq bigint := nextval('rhythm._tickets');
  v_limited text[];
  v_queues text[];
  v_timed text[];
begin
  with given as (
    select unnest(p_runs) as run_id, unnest(p_ops) as op, unnest(p_names) as name, unnest(p_queues) as queue,
      unnest(p_inputs) as inputs, unnest(p_priorities) as priority, unnest(p_options)::jsonb as options,
      unnest(p_traceparents) as traceparent, unnest(p_offers) as wanted_offer
  ), tasks as (
    select *, case when wanted_offer <> all (p_refused_offers) then wanted_offer end as offer from given
  ), added as (
    insert into rhythm._work (id, run_id, op, name, queue, state, priority, attempts, seq, token, session, via,
      due_at, created_at, started_at, rate_key, traceparent, options, inputs)
    select run_id || '#' || op, run_id, op, name, queue,
      case when offer is not null then 'leased' when rhythm._is_limited(options) then 'blocked' else 'ready' end,
      priority, (offer is not null)::integer,
      case when offer is null then nextval('rhythm._tickets') else v_seq end, v_token,
      p_offer_sessions[offer], p_offer_vias[offer], t + rhythm._span(p_offer_lease_ms[offer]), t,
      case when offer is not null then t end, options #>> '{rateLimit,key}', traceparent, options, inputs
    from tasks returning id, queue, state, options ? 'totalTimeoutMs' as is_timed
  )
  select array(select id from added where state = 'blocked'), array(select queue from added where state = 'ready'),
    array(select id from added where is_timed)
  into v_limited, v_queues, v_timed;
  if v_timed <> '{}' then perform rhythm._set_deadlines(v_timed, t, t); end if;
  if v_queues <> '{}' then
    perform pg_notify('rhythm_work', queue) from (select distinct unnest(v_queues) as queue) queues;
  end if;
  if v_limited <> '{}' then perform rhythm._enqueue(v_limited, t); end if;
  return v_token;
end $$;

-- Either all steps commit, or none does and `conflicts` names runs whose steps must be left out.
-- Callers pass the arguments by name. An empty list is null.
create or replace function rhythm._commit_batch(
  -- Runs that their first step creates.
  new_ids text[] = null, new_versions bigint[] = null, new_snapshots text[] = null, new_names text[] = null,
  new_queues text[] = null, new_hashes text[] = null, new_inputs text[] = null, new_labels text[] = null,
  new_traceparents text[] = null,
  -- Runs that go on.
  state_ids text[] = null, state_versions bigint[] = null, state_next_versions bigint[] = null,
  state_snapshots text[] = null,
  -- Runs that end.
  end_ids text[] = null, end_versions bigint[] = null, end_statuses text[] = null, end_outputs text[] = null,
  -- Results from the direct path.
  result_runs text[] = null, result_ops integer[] = null, result_tokens bigint[] = null, result_outputs text[] = null,
  -- New tasks.
  task_runs text[] = null, task_ops integer[] = null, task_names text[] = null, task_queues text[] = null,
  task_inputs text[] = null, task_priorities integer[] = null, task_options text[] = null,
  task_traceparents text[] = null, task_offers integer[] = null,
  -- Workers' free slots.
  offer_sessions bigint[] = null, offer_vias bigint[] = null, offer_lease_ms integer[] = null,
  offer_queues text[] = null, offer_names text[] = null, offer_spare integer[] = null,
  -- Runs whose stored snapshot pieces a new base replaces, and the pieces to store.
  rebased_ids text[] = null, piece_runs text[] = null, piece_data text[] = null,
  -- The events that the steps have applied. The engines of 0.1.0 give only their numbers.
  event_seqs bigint[] = null, event_runs text[] = null, event_times bigint[] = null,
  effects jsonb = null
) returns rhythm._commit language plpgsql as $$
declare
  t timestamptz := rhythm._now();
  v_conflicts text[];
  v_refused integer[] := '{}';
  v_token bigint;
begin
  if new_ids is not null then
    v_conflicts := rhythm._create_runs(p_ids => new_ids, p_versions => new_versions, p_snapshots => new_snapshots,
      p_names => new_names, p_queues => new_queues, p_hashes => new_hashes, p_inputs => new_inputs,
      p_labels => new_labels, p_traceparents => new_traceparents, t => t);
    if v_conflicts is not null then raise sqlstate 'RH001'; end if;
  end if;
  if state_ids is not null then
    v_conflicts := rhythm._update_states(p_ids => state_ids, p_versions => state_versions,
      p_next_versions => state_next_versions, p_snapshots => state_snapshots);
  end if;
  if end_ids is not null then
    v_conflicts := v_conflicts || rhythm._delete_states(p_ids => end_ids, p_versions => end_versions);
  end if;
  if result_runs is not null then
    v_conflicts := v_conflicts || rhythm._record_results(p_runs => result_runs, p_ops => result_ops,
      p_tokens => result_tokens, p_outputs => result_outputs, t => t);
  end if;
  if event_runs is not null then
    v_conflicts := v_conflicts || rhythm._consume_events(p_seqs => event_seqs, p_runs => event_runs,
      p_times => event_times);
  elsif event_seqs is not null then
    delete from rhythm._events where seq = any (event_seqs);
  end if;
  if effects is not null then v_conflicts := v_conflicts || rhythm._check_reads(effects); end if;
  if v_conflicts is null and effects ? 'requests' then
    v_conflicts := rhythm._record_requests(effects -> 'requests', t);
  end if;
  if v_conflicts is not null then raise sqlstate 'RH001'; end if;

  if offer_sessions is not null then
    v_refused := rhythm._refuse_offers(p_queues => offer_queues, p_names => offer_names, p_spare => offer_spare);
  end if;
  if task_runs is not null then
    v_token := rhythm._create_tasks(p_runs => task_runs, p_ops => task_ops, p_names => task_names,
      p_queues => task_queues, p_inputs => task_inputs, p_priorities => task_priorities, p_options => task_options,
      p_traceparents => task_traceparents, p_offers => task_offers, p_offer_sessions => offer_sessions,
      p_offer_vias => offer_vias, p_offer_lease_ms => offer_lease_ms, p_refused_offers => v_refused, t => t);
  end if;
  if rebased_ids is not null then delete from rhythm._snapshots where run_id = any (rebased_ids); end if;
  if piece_runs is not null then
    insert into rhythm._snapshots (run_id, data) select unnest(piece_runs), unnest(piece_data);
  end if;
  if effects is not null then perform rhythm._commit_effects(effects, t); end if;
  if effects ? 'drained' then
    v_conflicts := rhythm._check_drains(effects -> 'drained');
    if v_conflicts is not null then raise sqlstate 'RH001'; end if;
  end if;
  if end_ids is not null then
    perform rhythm._close_runs(p_ids => end_ids, p_statuses => end_statuses, p_outputs => end_outputs, t => t);
  end if;
  return (rhythm._ms(rhythm._now()), v_token, v_conflicts, v_refused);
exception when sqlstate 'RH001' then
  return (rhythm._ms(rhythm._now()), v_token, v_conflicts, v_refused);
end $$;

call rhythm._pin_plans('rhythm._commit_batch');
-- Whatever else holds the rows of one run, the rest of the batch must go on.
alter function rhythm._commit_batch set lock_timeout = '2s';
