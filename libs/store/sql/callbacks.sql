-- Callbacks: URLs that each take one POST.

-- Returns a `CallbackOutcome` of src/callbacks.ts. The lock orders it against the step that closes the callback.
create or replace function rhythm._post_callback(p_digest text, p_payload text) returns text language plpgsql as $$
declare
  t timestamptz;
  v_callback rhythm._callbacks;
  v_name text;
  v_outcome text;
begin
  perform rhythm._await_standby();
  select * into v_callback from rhythm._callbacks where digest = p_digest for no key update;
  if not found then return 'unknown'; end if;
  t := rhythm._now();
  v_name := E'callback\t' || v_callback.op;
  if exists (select from rhythm._signals where run_id = v_callback.run_id and idempotency_key = v_name) then
    return 'repeat';
  end if;
  if v_callback.expires_at < t then return 'closed'; end if;
  v_outcome := (rhythm._signal(jsonb_build_object('workflowId', v_callback.run_id, 'name', v_name,
    'idempotencyKey', v_name, 'payload', p_payload), t)).outcome;
  return case v_outcome when 'sent' then 'taken' else v_outcome end;
end $$;

-- Returns the runs whose step has timed out a callback that has taken a POST, which its sender was told had arrived.
create or replace function rhythm._check_timed_out_callbacks(p_closed jsonb) returns text[] language plpgsql as $$
begin
  perform from jsonb_to_recordset(p_closed) x("runId" text, op integer)
  join rhythm._callbacks c on rhythm._is(c.run_id, x."runId") and c.op = x.op for no key update of c;
  return array(
    select "runId" from jsonb_to_recordset(p_closed) x("runId" text, op integer, "hasTimedOut" boolean)
    where "hasTimedOut" and exists (
      select from rhythm._signals s where s.run_id = x."runId" and s.idempotency_key = E'callback\t' || x.op));
end $$;

create or replace function rhythm._record_callbacks(p_opened jsonb, p_closed jsonb) returns void language plpgsql as $$
begin
  insert into rhythm._callbacks (run_id, op, digest, expires_at)
  select "runId", op, digest, rhythm._time("expiresAt")
  from jsonb_to_recordset(p_opened) x("runId" text, op integer, digest text, "expiresAt" float8);
  update rhythm._callbacks c set expires_at = '-infinity' from jsonb_to_recordset(p_closed) x("runId" text, op integer)
  where rhythm._is(c.run_id, x."runId") and c.op = x.op;
end $$;

call rhythm._pin_plans('rhythm._post_callback');
