-- Committing the steps of many runs in one transaction.

create function rhythm._start_child(p_child jsonb, t timestamptz) returns void language plpgsql as $$
declare
  v_id text := p_child ->> 'id';
  v_parent text := p_child ->> 'parentId';
  v_op integer := (p_child ->> 'op')::integer;
  v_outcome text := case when v_id = v_parent then 'itself' else rhythm._create(p_child, t) end;
  v_old record;
begin
  if v_outcome not in ('created', 'existed') then
    perform rhythm._settle_at_once(v_parent, v_op, 'refused', r.type, r.message, t)
    from rhythm._refusal(v_outcome, v_id, p_child ->> 'name', p_child ->> 'version') r;
    return;
  end if;
  insert into rhythm._joins (run_id, op, child_id) values (v_parent, v_op, v_id);
  if v_outcome = 'existed' then
    -- The lock keeps it from ending unseen between this look and the commit of the join.
    select status, output, finished_at into v_old from rhythm._runs where id = v_id for share;
    if v_old.finished_at is not null then
      perform rhythm._post(v_parent, 'settle', t, v_op, v_old.status = 'completed', v_old.output);
    end if;
  end if;
end $$;

-- Answers an op that has no row of its own, with null or an error. The timeline keeps the answer for a retry.
create function rhythm._settle_at_once(p_run text, p_op integer, p_kind text, p_type text, p_message text,
  t timestamptz) returns void language plpgsql as $$
declare
  v_error text := rhythm._error(p_type, p_message);
begin
  insert into rhythm._timeline (run_id, at, kind, op, data) values (p_run, t, p_kind, p_op, v_error);
  perform rhythm._post(p_run, 'settle', t, p_op, v_error is null, coalesce(v_error, 'null'));
end $$;

-- The parts of a step that most steps lack: `Extras` of src/steps.ts.
create function rhythm._commit_extras(p jsonb, t timestamptz) returns void language plpgsql as $$
declare
  v_item jsonb;
  v_due timestamptz;
begin
  if p ? 'begun' then
    with begun as (
      select * from jsonb_to_recordset(p -> 'begun') b(id text, "deadlineAt" float8)
    ), deadlines as (
      update rhythm._states s set deadline_at = rhythm._time(begun."deadlineAt"), snapshot = coalesce(s.snapshot, '')
      from begun where rhythm._is(s.id, begun.id) and (begun."deadlineAt" is not null or s.snapshot is null)
    )
    update rhythm._runs r set status = 'suspended', attempts = r.attempts + 1, started_at = coalesce(r.started_at, t)
    from begun where rhythm._is(r.id, begun.id);
  end if;
  if p ? 'timers' then
    with added as (
      insert into rhythm._timers (run_id, op, kind, due_at)
      select "runId", op, kind, rhythm._time("dueAt")
      from jsonb_to_recordset(p -> 'timers') x("runId" text, op integer, kind text, "dueAt" float8)
      on conflict do nothing returning due_at
    )
    select min(due_at) into v_due from added;
    perform rhythm._announce_due(v_due, t);
  end if;
  if p ? 'spentTimers' then
    delete from rhythm._timers tm using jsonb_to_recordset(p -> 'spentTimers') x("runId" text, op integer)
    where rhythm._is(tm.run_id, x."runId") and tm.op = x.op;
  end if;
  if p ? 'consumed' then
    update rhythm._signals s set consumed_at = t from jsonb_to_recordset(p -> 'consumed') x("runId" text, seq bigint)
    where rhythm._is(s.run_id, x."runId") and s.seq = x.seq;
  end if;
  if p ? 'timeline' then
    insert into rhythm._timeline (run_id, at, kind, op, line, data)
    select "runId", rhythm._time(at), kind, op, line, data from jsonb_to_recordset(p -> 'timeline')
      x("runId" text, at float8, kind text, op integer, line integer, data text);
  end if;
  if p ? 'redone' then perform rhythm._redo_all(p -> 'redone', t); end if;
  for v_item in select jsonb_array_elements(p -> 'messages') loop
    if v_item ? 'workflowId' then
      perform rhythm._settle_at_once(v_item ->> 'runId', (v_item ->> 'op')::integer,
        case when r.type is null then 'sent' else 'refused' end, r.type, r.message, t)
      from rhythm._signal(v_item, t) s, rhythm._refusal(s.outcome, v_item ->> 'workflowId', null, null) r;
    else
      perform rhythm._start_child(v_item, t);
    end if;
  end loop;
  for v_item in select jsonb_array_elements(p -> 'stops') loop
    if v_item ? 'cancelTasks' then
      perform rhythm._cancel_tasks(array(select id from rhythm._work_of(v_item ->> 'id')), v_item ->> 'cancelTasks',
        false, t);
    end if;
    perform rhythm._end_run(v_item ->> 'id', 'failed', v_item ->> 'output', (v_item ->> 'failedOp')::integer, t);
  end loop;
end $$;

create type rhythm._commit as (committed_at bigint, lease_token bigint, conflicts text[], refused_offers integer[]);

-- Each group of arrays is one list of rows, described in src/steps.ts; a list without rows is null. Either all steps
-- commit, or none does and `conflicts` names runs whose steps must be left out.
create function rhythm._commit_steps(
  new_ids text[], new_versions bigint[], new_snapshots text[], new_names text[], new_queues text[], new_hashes text[],
  new_inputs text[], new_labels text[], new_traces text[],
  step_ids text[], step_versions bigint[], step_snapshots text[],
  end_ids text[], end_versions bigint[], end_statuses text[], end_outputs text[],
  result_runs text[], result_ops integer[], result_tokens bigint[], result_outputs text[],
  task_runs text[], task_ops integer[], task_names text[], task_queues text[], task_inputs text[],
  task_priorities integer[], task_options text[], task_traces text[], task_offers integer[],
  offer_sessions bigint[], offer_vias bigint[], offer_lease_ms integer[], offer_queues text[], offer_names text[],
  offer_spare integer[],
  rebased_ids text[], piece_runs text[], piece_data text[], event_seqs bigint[], extras jsonb
) returns rhythm._commit language plpgsql as $$
declare
  lease_token bigint;
  conflicts text[];
  refused_offers integer[];
  t timestamptz := rhythm._now();
  v_done text[];
  v_limited text[];
  v_queues text[];
  v_offer integer;
begin
  if new_ids is not null then
    with given as (
      select * from unnest(new_ids, new_versions, new_snapshots, new_names, new_queues, new_hashes, new_inputs,
        new_labels, new_traces) n(id, version, snapshot, name, queue, hash, inputs, labels, trace)
    ), created as (
      insert into rhythm._runs (id, name, queue, status, version_hash, attempts, created_at, started_at, traceparent,
        labels, inputs)
      select id, name, queue, 'suspended', hash, 1, t, t, trace, labels::jsonb, inputs from given
      where hash = (select l.version_hash from rhythm._latest l where l.name = given.name)
      on conflict (id) do nothing returning id
    )
    select array_agg(id) into v_done from created;
    if cardinality(v_done) is distinct from cardinality(new_ids) then
      conflicts := array(select unnest(new_ids) except select unnest(v_done));
    else
      insert into rhythm._states (id, version, snapshot) select * from unnest(new_ids, new_versions, new_snapshots);
    end if;
    if conflicts is not null then raise sqlstate 'RH001'; end if;
  end if;

  if step_ids is not null then
    with stepped as (
      update rhythm._states s set version = s.version + 1, crashes = 0, snapshot = coalesce(given.snapshot, s.snapshot)
      from unnest(step_ids, step_versions, step_snapshots) given(id, version, snapshot)
      where rhythm._is(s.id, given.id) and s.version = given.version returning s.id
    )
    select array_agg(id) into v_done from stepped;
    if cardinality(v_done) is distinct from cardinality(step_ids) then
      conflicts := array(select unnest(step_ids) except select unnest(v_done));
    end if;
  end if;

  if end_ids is not null then
    with ended as (
      delete from rhythm._states s using unnest(end_ids, end_versions) given(id, version)
      where rhythm._is(s.id, given.id) and s.version = given.version returning s.id
    )
    select array_agg(id) into v_done from ended;
    if cardinality(v_done) is distinct from cardinality(end_ids) then
      conflicts := conflicts || array(select unnest(end_ids) except select unnest(v_done));
    end if;
  end if;

  if result_runs is not null then
    with ended as (
      delete from rhythm._work w
      using unnest(result_runs, result_ops, result_tokens, result_outputs) given(run_id, op, token, output)
      where rhythm._is(w.id, given.run_id || '#' || given.op) and w.token = given.token and w.state || '' = 'leased'
      returning w.*, given.output
    ), recorded as (
      insert into rhythm._tasks (id, run_id, op, name, queue, status, attempts, created_at, started_at, finished_at,
        options, inputs, output)
      select id, run_id, op, name, queue, 'completed', attempts, created_at, started_at, t, options, inputs, output
      from ended
    )
    select array_agg(run_id) into v_done from ended;
    if cardinality(v_done) is distinct from cardinality(result_runs) then
      conflicts := conflicts || array(select unnest(result_runs) except all select unnest(v_done));
    end if;
  end if;
  if conflicts is not null then raise sqlstate 'RH001'; end if;

  if task_runs is not null then
    lease_token := nextval('rhythm._tickets');
    -- A new task may take a worker's slot only if that leaves one for each task that waits.
    refused_offers := '{}';
    for v_offer in 1 .. coalesce(cardinality(offer_sessions), 0) loop
      perform from rhythm._work where state = 'ready' and queue = offer_queues[v_offer] and name = offer_names[v_offer]
      order by priority desc, seq offset offer_spare[v_offer] limit 1;
      if found then refused_offers := refused_offers || v_offer; end if;
    end loop;

    with given as (
      select run_id, op, name, queue, inputs, priority, options::jsonb, trace,
        case when offer <> all (refused_offers) then offer end as offer
      from unnest(task_runs, task_ops, task_names, task_queues, task_inputs, task_priorities, task_options, task_traces,
        task_offers) u(run_id, op, name, queue, inputs, priority, options, trace, offer)
    ), added as (
      insert into rhythm._work (id, run_id, op, name, queue, state, priority, attempts, seq, token, session, via,
        due_at, created_at, started_at, rate_key, traceparent, options, inputs)
      select run_id || '#' || op, run_id, op, name, queue,
        case when offer is not null then 'leased' when rhythm._is_limited(options) then 'blocked' else 'ready' end,
        priority, (offer is not null)::integer,
        case when offer is null then nextval('rhythm._tickets') else lease_token end, lease_token,
        offer_sessions[offer], offer_vias[offer], t + rhythm._span(offer_lease_ms[offer]), t,
        case when offer is not null then t end, options #>> '{rateLimit,key}', trace, options, inputs
      from given returning id, queue, state
    )
    select array_agg(id) filter (where state = 'blocked'), array_agg(distinct queue) filter (where state = 'ready')
    into v_limited, v_queues from added;
    if v_queues is not null then perform pg_notify('rhythm_work', queue) from unnest(v_queues) queue; end if;
    if v_limited is not null then perform rhythm._enqueue(v_limited, t); end if;
  end if;

  if rebased_ids is not null then delete from rhythm._snapshots where run_id = any (rebased_ids); end if;
  if piece_runs is not null then
    insert into rhythm._snapshots (run_id, data) select * from unnest(piece_runs, piece_data);
  end if;
  if event_seqs is not null then delete from rhythm._events where seq = any (event_seqs); end if;
  if extras is not null then perform rhythm._commit_extras(extras, t); end if;
  if end_ids is not null then perform rhythm._close_runs(end_ids, end_statuses, end_outputs, t); end if;
  return (rhythm._ms(rhythm._now()), lease_token, conflicts, refused_offers);
exception when sqlstate 'RH001' then
  return (rhythm._ms(rhythm._now()), lease_token, conflicts, refused_offers);
end $$;

call rhythm._pin_plans('rhythm._commit_steps');
-- An application's open transaction may hold an id that is being started again; the rest of the batch must go on.
alter function rhythm._commit_steps set lock_timeout = '2s';
