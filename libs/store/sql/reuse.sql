-- Starting a run under the id of one that has ended. "Reuse" in the store's README has the protocol.

-- The id that a run gets when another takes its own. No two runs of one id are created at the same time.
create or replace function rhythm._permanent_id(p_id text, p_created_at timestamptz) returns text language sql stable
as $$ select p_id || '#0' || rhythm._ms(p_created_at) $$;

-- The id that a run was started under, as `originalId` of libs/common gives it. A time has more digits than any op.
create or replace function rhythm._original_id(p_id text) returns text language sql immutable
as $$ select regexp_replace(p_id, '#0[1-9][0-9]{10,}$', '') $$;

-- Turns the permanent id of a run that still has its own into that one, and keeps the run from being replaced until the
-- commit. The lock holds up no step. Any other id is returned as it is.
create or replace function rhythm._hold_present_id(p_id text) returns text language plpgsql
set lock_timeout = '100ms' as $$
declare
  v_original text := rhythm._original_id(p_id);
begin
  if v_original = p_id then return p_id; end if;
  perform from rhythm._runs where id = v_original and rhythm._permanent_id(id, created_at) = p_id for key share;
  return case when found then v_original else p_id end;
end $$;

-- The present ids of the runs that have given this id up.
create or replace function rhythm._predecessors(p_id text) returns setof text language sql stable as $$
  select id from rhythm._runs where id > p_id || '#0' and id < p_id || '#1' and rhythm._original_id(id) = p_id
$$;

-- The present id of the run on which a key of this id was used, or null.
create or replace function rhythm._run_with_key(p_id text, p_key text) returns text language plpgsql stable as $$
begin
  return coalesce((select run_id from rhythm._reuse_keys where id = p_id and key = p_key),
    (select run_id from rhythm._signals where run_id = p_id and idempotency_key = p_key));
end $$;

-- Moves a finished run, whose row the caller has locked, to its permanent id. Its tasks and children keep their ids,
-- so the next run must number its ops from the one that this returns.
create or replace function rhythm._vacate_id(p_run rhythm._runs) returns integer language plpgsql as $$
declare
  v_new text := rhythm._permanent_id(p_run.id, p_run.created_at);
begin
  -- Tasks first: whatever one writes until it is locked is moved by the statements below.
  update rhythm._work set run_id = v_new where id = any (array(
    select id from rhythm._work where id = any (array(select id from rhythm._work_of(p_run.id))) for update));
  perform rhythm._move_children(p_run.id, v_new);
  insert into rhythm._reuse_keys (id, key, run_id)
  select p_run.id, idempotency_key, v_new from rhythm._signals
  where run_id = p_run.id and not starts_with(idempotency_key, E'callback\t') on conflict do nothing;
  update rhythm._crons set last_id = v_new where name = p_run.labels ->> 'cron' and last_id = p_run.id;
  perform rhythm._rename_run(p_run.id, v_new);
  return 1 + greatest(coalesce((p_run.options ->> 'firstOp')::integer, 1),
    (select max(op) from (
      select op from rhythm._work_of(v_new)
      union all select op from rhythm._tasks where run_id = v_new
      union all select op from rhythm._joins where run_id = v_new
      union all select op from rhythm._callbacks where run_id = v_new
      union all select op from rhythm._timeline where run_id = v_new) ops));
end $$;

-- `_create` in the place of a finished run, whose row the caller has locked.
create or replace function rhythm._replace_run(p_old rhythm._runs, p_start jsonb, t timestamptz) returns text
language plpgsql as $$
declare
  v_refusal text := (rhythm._choose_version(p_start ->> 'name', p_start ->> 'version')).refusal;
  v_options jsonb;
  v_outcome text;
begin
  if v_refusal is not null then return v_refusal; end if;
  v_options := coalesce(p_start -> 'options', '{}') || jsonb_build_object('firstOp', rhythm._vacate_id(p_old));
  v_outcome := rhythm._create(p_start || jsonb_build_object('options', v_options), t);
  if t <= p_old.created_at then
    update rhythm._runs set created_at = p_old.created_at + rhythm._span(1) where id = p_old.id;
  end if;
  return v_outcome;
end $$;

-- Locks the run that has the id, if any: to replace it if it has ended, and otherwise to keep it from being replaced.
-- The second lock holds up no step.
create or replace function rhythm._lock_for_reuse(p_id text) returns rhythm._runs language plpgsql as $$
declare
  v_run rhythm._runs;
begin
  loop
    select * into v_run from rhythm._runs where id = p_id and finished_at is null for key share;
    exit when found;
    select * into v_run from rhythm._runs where id = p_id and finished_at is not null for update;
    exit when found or not exists (select from rhythm._runs where id = p_id);
  end loop;
  return v_run;
end $$;

-- Takes a `Start` of src/starts.ts. Returns a `StartOutcome`, and the permanent id of the run that it is about.
create or replace function rhythm._reuse(p_start jsonb, t timestamptz, out outcome text, out permanent_id text)
language plpgsql as $$
declare
  v_id text := p_start ->> 'id';
  v_key text := E'start\t' || (p_start ->> 'idempotencyKey');
  v_signal jsonb := p_start -> 'signal';
  v_holder rhythm._runs;
  v_repeated text;
  v_signalled text;
begin
  loop
    v_holder := rhythm._lock_for_reuse(v_id);
    v_repeated := coalesce(rhythm._run_with_key(v_id, v_key),
      rhythm._run_with_key(v_id, v_signal ->> 'idempotencyKey'));
    if v_repeated is not null then
      select * into v_holder from rhythm._runs where id = v_repeated for key share;
      continue when not found;
    end if;

    if v_holder.id is null then
      outcome := rhythm._create(p_start, t);
      continue when outcome in ('existed', 'other-name', 'other-inputs');
    elsif v_holder.finished_at is not null and v_repeated is null then
      outcome := rhythm._replace_run(v_holder, p_start, t);
    elsif v_holder.is_task or v_holder.name <> p_start ->> 'name' then
      outcome := 'other-name';
    else
      outcome := 'existed';
    end if;
    if outcome not in ('created', 'existed') then return; end if;

    -- A repeat sends nothing, but its signal's key is checked as any other's.
    if v_signal is not null and (v_repeated is null or rhythm._run_with_key(v_id, v_key) is null) then
      v_signalled := (rhythm._signal(v_signal, t)).outcome;
      continue when v_signalled = 'finished';
      if v_signalled <> 'sent' then
        outcome := v_signalled;
        return;
      end if;
    end if;
    exit;
  end loop;

  if v_repeated is null and v_key is not null then
    insert into rhythm._reuse_keys (id, key, run_id) values (v_id, v_key, v_id) on conflict do nothing;
  end if;
  permanent_id := coalesce(nullif(v_repeated, v_id),
    (select rhythm._permanent_id(id, created_at) from rhythm._runs where id = v_id));
end $$;

create or replace function rhythm._reuse_all(p_starts jsonb) returns table (outcome text, permanent_id text)
language plpgsql as $$
declare
  t timestamptz := rhythm._now();
begin
  perform rhythm._await_standby();
  if p_starts @? '$[*].options.concurrency' then perform rhythm._lock_limits(); end if;
  set local lock_timeout = '10ms';
  return query select r.outcome, r.permanent_id
  from jsonb_array_elements(p_starts) with ordinality given(start, n), rhythm._reuse(given.start, t) r order by n;
end $$;

call rhythm._pin_plans('rhythm._reuse_all', 'rhythm._hold_present_id');
-- As for `_start_all`.
alter function rhythm._reuse_all set lock_timeout = '2s';
