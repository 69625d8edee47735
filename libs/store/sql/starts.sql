-- Deploying, starting and signalling.

create or replace function rhythm._deploy(p_name text, p_hash text, p_language text, p_source text, p_metadata text,
  p_program text) returns boolean language plpgsql as $$
declare
  t timestamptz := rhythm._now();
begin
  insert into rhythm._definitions (name, version_hash, language, source, metadata, program, created_at)
  values (p_name, p_hash, p_language, p_source, p_metadata, p_program, t) on conflict do nothing;
  insert into rhythm._latest as l (name, version_hash, deployed_at) values (p_name, p_hash, t)
  on conflict (name) do update set version_hash = p_hash, deployed_at = t where l.version_hash <> p_hash;
  if not found then return false; end if;
  perform pg_notify('rhythm_deploys', p_name);
  return true;
end $$;

-- Deploys a version together with the files that it imports. The arrays are null if there are none.
create or replace function rhythm._deploy_with_files(p_name text, p_hash text, p_language text, p_source text,
  p_metadata text, p_program text, p_paths text[], p_sources text[]) returns boolean language plpgsql as $$
begin
  insert into rhythm._definition_files (name, version_hash, path, source)
  select p_name, p_hash, f.path, f.source from unnest(p_paths, p_sources) f(path, source)
  order by f.path on conflict do nothing;
  return rhythm._deploy(p_name, p_hash, p_language, p_source, p_metadata, p_program);
end $$;

-- Lets a workflow take its first step.
create or replace function rhythm._launch(p_id text, p_options jsonb, t timestamptz) returns void language plpgsql as $$
declare
  v_deadline timestamptz := t + rhythm._span((p_options ->> 'timeoutMs')::float8);
begin
  if v_deadline is not null then
    insert into rhythm._timers (run_id, op, kind, due_at) values (p_id, -1, 'timeout', v_deadline);
    perform rhythm._announce_due(v_deadline, t);
  end if;
  perform rhythm._post(p_id, 'start', t);
end $$;

-- Launches a workflow that is due, or queues it under its concurrency limit.
create or replace function rhythm._begin(p_id text, p_options jsonb, t timestamptz) returns void language plpgsql as $$
begin
  if p_options ? 'concurrency' then
    perform rhythm._lock_limits();
    insert into rhythm._slots (id, is_task, key, capacity, priority)
    values (p_id, false, p_options #>> '{concurrency,key}', (p_options #>> '{concurrency,limit}')::integer,
      coalesce((p_options ->> 'priority')::integer, 0));
    perform rhythm._admit_slots(false, array[p_options #>> '{concurrency,key}'], t);
  else
    perform rhythm._launch(p_id, p_options, t);
  end if;
end $$;

create or replace function rhythm._add_task(p_id text, p_run text, p_op integer, p_name text, p_queue text,
  p_inputs text, p_options jsonb, p_traceparent text, p_attempts integer, p_run_at timestamptz, t timestamptz)
returns void language plpgsql as $$
begin
  insert into rhythm._work (id, run_id, op, name, queue, state, priority, attempts, seq, due_at, created_at, rate_key,
    traceparent, options, inputs)
  values (p_id, p_run, p_op, p_name, p_queue, case when p_run_at > t then 'delayed' else 'blocked' end,
    coalesce((p_options ->> 'priority')::integer, 0), p_attempts, nextval('rhythm._tickets'), p_run_at, t,
    p_options #>> '{rateLimit,key}', p_traceparent, p_options, p_inputs);
  if p_options ? 'totalTimeoutMs' then perform rhythm._set_deadlines(array[p_id], greatest(p_run_at, t), t); end if;
  if p_run_at > t then
    perform rhythm._announce_due(p_run_at, t);
  else
    perform rhythm._enqueue(array[p_id], t);
  end if;
end $$;

-- Creates a workflow or a task on its own, from a `Start` of src/starts.ts, and returns a `StartOutcome`.
create or replace function rhythm._create(p_start jsonb, t timestamptz) returns text language plpgsql as $$
declare
  v_id text := p_start ->> 'id';
  v_name text := p_start ->> 'name';
  v_queue text := p_start ->> 'queue';
  v_inputs text := p_start ->> 'inputs';
  v_is_task boolean := coalesce((p_start ->> 'isTask')::boolean, false);
  v_hash text := p_start ->> 'version';
  v_options jsonb := nullif(p_start -> 'options', '{}');
  v_run_at timestamptz := rhythm._time((p_start ->> 'runAt')::float8);
  v_latest text;
  v_refusal text;
  v_old record;
  v_has_leftovers boolean;
begin
  loop
    select is_task, name, inputs into v_old from rhythm._runs where id = v_id;
    if found then
      if v_old.is_task <> v_is_task or v_old.name <> v_name then return 'other-name'; end if;
      if v_old.inputs = v_inputs then return 'existed'; end if;
      -- Key order and spacing make no difference. jsonb can tell unless it had to replace a character.
      if v_old.inputs || v_inputs !~* $re$\\u(0000|d[89a-f])$re$
        and rhythm._jsonb(v_old.inputs) = rhythm._jsonb(v_inputs) then return 'existed'; end if;
      return 'other-inputs';
    end if;

    if not v_is_task then
      select latest, hash, refusal into v_latest, v_hash, v_refusal from rhythm._choose_version(v_name, v_hash);
      if v_refusal is not null then return v_refusal; end if;
    end if;

    insert into rhythm._runs (id, is_task, name, queue, status, version_hash, parent_id, created_at, run_at,
      traceparent, options, labels, inputs)
    values (v_id, v_is_task, v_name, v_queue, 'pending',
      case when v_run_at > t then v_hash else coalesce(v_hash, v_latest) end, p_start ->> 'parentId', t, v_run_at,
      p_start ->> 'traceparent', v_options, nullif(p_start -> 'labels', '{}'), v_inputs)
    on conflict (id) do nothing returning exists (select from rhythm._leftovers(v_id)) into v_has_leftovers;
    exit when found;
  end loop;
  if v_has_leftovers then perform rhythm._clear_leftovers(v_id, t); end if;

  if v_is_task then
    perform rhythm._add_task(v_id, v_id, 0, v_name, v_queue, v_inputs, v_options, p_start ->> 'traceparent', 0,
      v_run_at, t);
    return 'created';
  end if;
  insert into rhythm._states (id) values (v_id);
  if v_run_at > t then
    insert into rhythm._timers (run_id, op, kind, due_at) values (v_id, 0, 'start', v_run_at);
    perform rhythm._announce_due(v_run_at, t);
  else
    perform rhythm._begin(v_id, v_options, t);
  end if;
  return 'created';
end $$;

-- `_create` for a service, which must not wait for an application's transaction that holds the id. Fails with
-- `lock_not_available` instead.
create or replace function rhythm._create_promptly(p_start jsonb, t timestamptz) returns text language plpgsql
set lock_timeout = '2s' as $$
begin
  if rhythm._is_limited(p_start -> 'options') then perform rhythm._lock_limits(); end if;
  set local lock_timeout = '10ms';
  return rhythm._create(p_start, t);
end $$;

-- Checks the id of a run that exists. One that 0.1.0 derived may be of any length.
create or replace function rhythm._check_existing_id(p_value text, p_field text) returns text language plpgsql as $$
begin
  if p_value ~ '#[0-9]+$' and p_value !~ '[[:cntrl:]]' then return p_value; end if;
  return rhythm._check_name(p_value, p_field);
end $$;

-- Holds the run's row `for key share` from the check that it has not ended until the commit. That keeps retention away,
-- but no control, and no step other than the end of a drain (`_check_drains`).
-- A step that has just missed the signal is followed by the one for its event.
create or replace function rhythm._signal(p_signal jsonb, t timestamptz, out outcome text, out signal_id uuid)
language plpgsql as $$
declare
  v_run text := p_signal ->> 'workflowId';
  v_key text := p_signal ->> 'idempotencyKey';
  v_target record;
  v_earlier text;
  v_first record;
begin
  loop
    select is_task, queue, finished_at, options into v_target from rhythm._runs where id = v_run for key share;
    exit when found;
    -- The lock may have waited for a reuse, which leaves another run under the id.
    continue when exists (select from rhythm._runs where id = v_run);
    outcome := 'unknown';
    return;
  end loop;
  if v_target.options ? 'firstOp' then v_earlier := rhythm._run_with_key(v_run, v_key); end if;
  if v_earlier is not null then
    v_run := v_earlier;
  elsif v_target.is_task then
    outcome := 'task';
  elsif v_target.finished_at is not null then
    outcome := 'finished';
  else
    insert into rhythm._signals (run_id, name, queue, idempotency_key, created_at, payload)
    values (v_run, p_signal ->> 'name', coalesce(p_signal ->> 'queue', v_target.queue), v_key, t,
      p_signal ->> 'payload')
    on conflict (run_id, idempotency_key) where idempotency_key is not null do nothing returning id into signal_id;
    if found then
      perform rhythm._post(v_run, 'wake', t);
      outcome := 'sent';
      return;
    end if;
  end if;
  -- Another payload still makes a repeat: a sender may put the time or the attempt in it.
  select id, name into v_first from rhythm._signals where run_id = v_run and idempotency_key = v_key;
  if v_first.name = p_signal ->> 'name' then
    outcome := 'sent';
    signal_id := v_first.id;
  elsif found then
    outcome := 'other-signal';
  end if;
end $$;

create or replace function rhythm._start_all(p_starts jsonb) returns table (outcome text) language plpgsql as $$
declare
  t timestamptz := rhythm._now();
  v_start jsonb;
  v_signalled text;
begin
  perform rhythm._await_standby();
  if p_starts @? '$[*].options.concurrency' or p_starts @? '$[*].options.rateLimit' then
    perform rhythm._lock_limits();
  end if;
  set local lock_timeout = '10ms';
  for v_start in select jsonb_array_elements(p_starts) loop
    loop
      outcome := rhythm._create(v_start, t);
      exit when not v_start ? 'signal' or outcome not in ('created', 'existed', 'other-inputs');
      v_signalled := (rhythm._signal(v_start -> 'signal', t)).outcome;
      -- Retention has just deleted the run, which frees the id.
      continue when v_signalled = 'unknown' and outcome <> 'created';
      if v_signalled <> 'sent' then
        outcome := v_signalled;
      elsif outcome = 'other-inputs' then
        outcome := 'existed';
      end if;
      exit;
    end loop;
    return next;
  end loop;
end $$;

create or replace function rhythm._signal_all(p_signals jsonb) returns table (outcome text, signal_id uuid)
language plpgsql as $$
declare
  t timestamptz := rhythm._now();
begin
  perform rhythm._await_standby();
  return query select s.outcome, s.signal_id
  from jsonb_array_elements(p_signals) with ordinality given(signal, n), rhythm._signal(given.signal, t) s order by n;
end $$;

-- The error that a flow or a SQL caller gets for an outcome of _create or _signal; null if all went well.
create or replace function rhythm._refusal(p_outcome text, p_id text, p_name text, p_version text, out type text,
  out message text) language sql stable as $$
  select type, format(message, to_json(p_id), to_json(p_name), to_json(p_version)) from (values
    ('unknown-workflow', 'NotFound', 'No workflow named %2$s is deployed.'),
    ('unknown-version', 'NotFound', 'The workflow %2$s has no version %3$s.'),
    ('ambiguous-version', 'FailedPrecondition',
      'The version %3$s is ambiguous: several versions of %2$s begin with it. Give more of the hash.'),
    ('other-name', 'AlreadyExists', 'The id %1$s is taken by an execution of another workflow or task.'),
    ('other-inputs', 'AlreadyExists', 'The id %1$s is taken by an execution with other inputs.'),
    ('itself', 'AlreadyExists', 'The id %1$s is that of the run itself, which cannot be its own child.'),
    ('other-signal', 'AlreadyExists', 'The idempotency key is taken by a signal with another name to the run %1$s.'),
    ('other-request', 'AlreadyExists', 'The idempotency key is taken by a request with another name to the run %1$s.'),
    ('request-to-task', 'FailedPrecondition', 'The execution %1$s is a task, which takes no requests.'),
    ('unknown', 'NotFound', 'There is no run with the id %1$s.'),
    ('task', 'FailedPrecondition', 'The execution %1$s is a task, which takes no signals.'),
    ('finished', 'FailedPrecondition', 'The run %1$s has finished, and takes no more signals.')
  ) refusals(outcome, type, message) where outcome = p_outcome
$$;

call rhythm._pin_plans('rhythm._start_all', 'rhythm._signal_all');
-- Each waits 10 ms for an id or key, which an application's open transaction may hold. The 2 s are for the limits' lock.
alter function rhythm._start_all set lock_timeout = '2s';
alter function rhythm._signal_all set lock_timeout = '10ms';
