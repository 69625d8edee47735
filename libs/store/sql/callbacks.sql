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

call rhythm._pin_plans('rhythm._post_callback');
