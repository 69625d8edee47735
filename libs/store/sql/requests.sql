-- Requests and their answers. A request is recorded as a signal, under the names that libs/common/src/channels.ts gives.

-- For the requests that steps have been handed on the direct path. One that its step has not taken waits like any other.
-- Returns the runs that conflict, or null: they have a request with that key already, or an earlier run with their id has.
create or replace function rhythm._record_requests(p_requests jsonb, t timestamptz) returns text[]
language plpgsql as $$
declare
  v_conflicts text[];
begin
  with given as (
    select * from jsonb_to_recordset(p_requests)
      x("runId" text, name text, queue text, key text, payload text, "isTaken" boolean)
  ), added as (
    insert into rhythm._signals (run_id, name, queue, idempotency_key, created_at, consumed_at, payload)
    select "runId", name, queue, key, t, case when "isTaken" then t end, payload from given
    where rhythm._run_with_key("runId", key) is null
    on conflict (run_id, idempotency_key) where idempotency_key is not null do nothing returning run_id
  )
  select array(select "runId" from given except all select run_id collate "default" from added) into v_conflicts;
  perform rhythm._post("runId", 'wake', t)
  from jsonb_to_recordset(p_requests) x("runId" text, "isTaken" boolean) where not "isTaken";
  return nullif(v_conflicts, '{}');
end $$;

-- A retried run may answer a request that was refused while it stood failed. The first answer stands.
create or replace function rhythm._record_answers(p_answers jsonb, t timestamptz) returns void language plpgsql as $$
begin
  insert into rhythm._answers (run_id, key, ok, created_at, payload)
  select "runId", key, ok, t, payload
  from jsonb_to_recordset(p_answers) x("runId" text, key text, ok boolean, payload text) on conflict do nothing;
  perform pg_notify('rhythm_answers', "runId" || E'\n' || key)
  from jsonb_to_recordset(p_answers) x("runId" text, key text) where octet_length("runId" || key) < 7900;
end $$;

create or replace function rhythm._run_ended(p_was_taken boolean) returns text language sql stable as $$
  select format('{"type":"RunEnded","message":"The run ended before %s the request.","details":{"handlerBegan":%s}}',
    case when p_was_taken then 'its handler had answered' else 'a handler had taken' end, to_json(p_was_taken))
$$;

-- Answers a request whose run has ended, for good: a retry of the run must not carry out what its caller was told had
-- failed. The lock keeps the run from being retried meanwhile.
create or replace function rhythm._refuse_request(p_run text, p_key text, t timestamptz) returns void
language plpgsql as $$
declare
  v_was_taken boolean;
begin
  perform from rhythm._runs where id = p_run and finished_at is not null for share skip locked;
  -- A reuse may have moved the run since the caller looked.
  if not found or not exists (select from rhythm._signals where run_id = p_run and idempotency_key = p_key) then
    return;
  end if;
  update rhythm._signals set consumed_at = t where run_id = p_run and idempotency_key = p_key and consumed_at is null;
  v_was_taken := not found;
  insert into rhythm._answers (run_id, key, ok, created_at, payload)
  values (p_run, p_key, false, t, rhythm._run_ended(v_was_taken)) on conflict do nothing;
end $$;

-- Records a request that has come after the end of its run, with its refusal, so that a repeat gets the same answer
-- from a retried run or the next one with the id. False if it must be sent again, since something has changed.
create or replace function rhythm._refuse_late_request(p_run text, p_name text, p_key text, p_payload text)
returns boolean language plpgsql as $$
declare
  t timestamptz := rhythm._now();
  v_queue text;
begin
  select queue into v_queue from rhythm._runs where id = p_run and finished_at is not null and not is_task
  for share skip locked;
  if not found or rhythm._run_with_key(p_run, p_key) is not null then return false; end if;
  insert into rhythm._signals (run_id, name, queue, idempotency_key, created_at, payload)
  values (p_run, p_name, v_queue, p_key, t, p_payload)
  on conflict (run_id, idempotency_key) where idempotency_key is not null do nothing;
  if not found then return false; end if;
  perform rhythm._refuse_request(p_run, p_key, t);
  return true;
end $$;

-- A row for each of these requests that has an answer, until those add up to 16 MB. One that no run has gets nulls.
create or replace function rhythm._read_answers(p_runs text[], p_keys text[])
returns table (n integer, ok boolean, payload text) language plpgsql as $$
declare
  v_bytes bigint := 0;
  v_request record;
begin
  perform rhythm._await_standby();
  for v_request in
    select wanted.n::integer - 1 as n, wanted.key, r.id, r.finished_at
    from unnest(p_runs, p_keys) with ordinality wanted(run_id, key, n)
    left join lateral (
      select r.id, r.finished_at from rhythm._signals s join rhythm._runs r on rhythm._is(r.id, s.run_id)
      where s.run_id = (select coalesce(rhythm._run_with_key(wanted.run_id, wanted.key), wanted.run_id)) collate "C"
        and s.idempotency_key = wanted.key limit 1) r on true
  loop
    n := v_request.n;
    select a.ok, a.payload into ok, payload from rhythm._answers a where a.run_id = v_request.id and a.key = v_request.key;
    if ok is null and v_request.finished_at is not null then
      perform rhythm._refuse_request(v_request.id, v_request.key, rhythm._now());
      select a.ok, a.payload into ok, payload from rhythm._answers a
      where a.run_id = v_request.id and a.key = v_request.key;
    end if;
    if ok is not null or v_request.id is null then return next; end if;
    v_bytes := v_bytes + coalesce(octet_length(payload), 0);
    exit when v_bytes >= 16 * 1024 * 1024;
  end loop;
end $$;

call rhythm._pin_plans('rhythm._refuse_late_request', 'rhythm._read_answers');
