-- The public functions, which work inside an application's own transaction. They run with their owner's rights, so a
-- role needs only the right to execute them, which nobody has until an operator grants it.
-- They run under the caller's settings and isolation level, so each sets what it relies on for the length of its call.

create or replace function rhythm._check_name(p_value text, p_field text) returns text language plpgsql as $$
declare
  -- In a database whose encoding is SQL_ASCII, the functions of text take each byte for a character.
  v_bytes bytea := convert_to(p_value, 'UTF8');
begin
  if p_value is null or length(v_bytes, 'UTF8') not between 1 and 255 or length(v_bytes) > 800
    or encode(v_bytes, 'hex') ~ '^(..)*([01].|7f|c2[89].)' then
    raise invalid_parameter_value
    using message = p_field || ' must have 1 to 255 characters, at most 800 bytes, and no control characters.';
  end if;
  return p_value;
end $$;

create or replace function rhythm._raise_refusal(p_outcome text, p_id text, p_name text)
returns void language plpgsql as $$
declare
  v_refusal record;
begin
  select * into v_refusal from rhythm._refusal(p_outcome, p_id, p_name, null);
  if v_refusal.type is not null then
    raise using message = v_refusal.message, errcode = case v_refusal.type
      when 'NotFound' then 'undefined_object'
      when 'AlreadyExists' then 'unique_violation'
      else 'object_not_in_prerequisite_state' end;
  end if;
end $$;

-- Above read committed, the caller's snapshot may show a run that has ended since. Locking its state then fails with a
-- serialization failure, which such callers retry. The lock is rolled back at once, so that it holds up no run.
create or replace function rhythm._check_not_ended_since_snapshot(p_id text) returns void language plpgsql as $$
begin
  if current_setting('transaction_isolation') not in ('repeatable read', 'serializable') then return; end if;
  perform from rhythm._states where id = p_id for key share;
  raise sqlstate 'RH002';
exception when sqlstate 'RH002' then
  return;
end $$;

create or replace function rhythm._start_from_sql(p_name text, p_inputs text, p_id text, p_queue text, p_reuse boolean)
returns text language plpgsql as $$
declare
  v_id text := rhythm._check_name(coalesce(p_id, gen_random_uuid()::text), 'id');
  v_start jsonb;
  v_outcome text;
begin
  if v_id ~ '#[0-9]+$' then
    raise invalid_parameter_value using message = 'id must not end in "#" and digits: a run''s tasks have such ids.';
  end if;
  v_start := jsonb_build_object(
    'id', v_id,
    'name', rhythm._check_name(p_name, 'name'),
    'queue', rhythm._check_name(coalesce(p_queue, 'default'), 'queue'),
    -- `NO_INPUTS` of libs/common.
    'inputs', coalesce(p_inputs, E'{\t \t}')::json::text);
  if p_reuse then
    v_outcome := (rhythm._reuse(v_start, rhythm._now())).outcome;
    if v_outcome = 'existed' then perform rhythm._check_not_ended_since_snapshot(v_id); end if;
  else
    v_outcome := rhythm._create(v_start, rhythm._now());
  end if;
  perform rhythm._raise_refusal(v_outcome, v_id, p_name);
  perform rhythm._await_standby();
  return v_id;
end $$;

create or replace function rhythm.start_workflow(name text, inputs text = null, id text = null, queue text = 'default')
returns text language plpgsql security definer
set search_path = pg_catalog, pg_temp set standard_conforming_strings = on set exit_on_error = off as $$
begin
  return rhythm._start_from_sql(name, inputs, id, queue, false);
end $$;

-- `reuse` has no default, so that no call of the form above becomes ambiguous.
create or replace function rhythm.start_workflow(name text, inputs text, id text, reuse boolean, queue text = 'default')
returns text language plpgsql security definer
set search_path = pg_catalog, pg_temp set standard_conforming_strings = on set exit_on_error = off as $$
begin
  return rhythm._start_from_sql(name, inputs, id, queue, reuse);
end $$;

create or replace function rhythm.send_signal(workflow_id text, signal_name text, payload text = 'null',
  idempotency_key text = null) returns uuid
language plpgsql security definer
set search_path = pg_catalog, pg_temp set standard_conforming_strings = on set exit_on_error = off as $$
declare
  v_sent record := rhythm._signal(jsonb_build_object(
    'workflowId', rhythm._check_existing_id(workflow_id, 'workflow_id'),
    'name', rhythm._check_name(signal_name, 'signal_name'),
    'idempotencyKey', case when idempotency_key is not null
      then rhythm._check_name(idempotency_key, 'idempotency_key') end,
    'payload', coalesce(payload, 'null')::json::text), rhythm._now());
begin
  perform rhythm._raise_refusal(v_sent.outcome, workflow_id, signal_name);
  perform rhythm._check_not_ended_since_snapshot(workflow_id);
  perform rhythm._await_standby();
  return v_sent.signal_id;
end $$;

call rhythm._pin_plans('rhythm.start_workflow(text, text, text, text)'::regprocedure,
  'rhythm.start_workflow(text, text, text, boolean, text)'::regprocedure,
  'rhythm.send_signal(text, text, text, text)'::regprocedure);

-- A literal or an untyped parameter takes the text form above, which keeps the payload exactly.
create or replace function rhythm.start_workflow(name text, inputs jsonb, id text = null, queue text = 'default')
returns text language sql as $$ select rhythm.start_workflow(name, inputs::pg_catalog.text, id, queue) $$;

create or replace function rhythm.start_workflow(name text, inputs json, id text = null, queue text = 'default')
returns text language sql as $$ select rhythm.start_workflow(name, inputs::pg_catalog.text, id, queue) $$;

create or replace function rhythm.start_workflow(name text, inputs jsonb, id text, reuse boolean,
  queue text = 'default') returns text
language sql as $$ select rhythm.start_workflow(name, inputs::pg_catalog.text, id, reuse, queue) $$;

create or replace function rhythm.start_workflow(name text, inputs json, id text, reuse boolean,
  queue text = 'default') returns text
language sql as $$ select rhythm.start_workflow(name, inputs::pg_catalog.text, id, reuse, queue) $$;

create or replace function rhythm.send_signal(workflow_id text, signal_name text, payload jsonb,
  idempotency_key text = null) returns uuid
language sql as $$ select rhythm.send_signal(workflow_id, signal_name, payload::pg_catalog.text, idempotency_key) $$;

create or replace function rhythm.send_signal(workflow_id text, signal_name text, payload json,
  idempotency_key text = null) returns uuid
language sql as $$ select rhythm.send_signal(workflow_id, signal_name, payload::pg_catalog.text, idempotency_key) $$;
