-- Events, and what else an engine reads before a step.

create or replace function rhythm._post(p_run text, p_kind text, t timestamptz, p_op integer = null,
  p_ok boolean = null, p_payload text = null) returns bigint language plpgsql as $$
declare
  v_seq bigint;
begin
  insert into rhythm._events (run_id, kind, op, ok, payload, at, available_at)
  values (p_run, p_kind, p_op, p_ok, p_payload, t, t) returning seq into v_seq;
  perform pg_notify('rhythm_events', '');
  return v_seq;
end $$;

-- An engine takes the runs that hash to it, and any event that has waited for a while: its engine may be gone.
-- A last row without a run gives the time.
create or replace function rhythm._claim_triggers(p_limit integer, p_index integer, p_engines integer,
  p_claim_ms integer) returns table (seq bigint, run_id text, claims integer, now bigint) language plpgsql as $$
declare
  t timestamptz := rhythm._now();
begin
  return query
  update rhythm._events e set available_at = t + rhythm._span(p_claim_ms), claims = e.claims + 1
  where e.seq = any (array(
    select c.seq from rhythm._events c
    where c.available_at <= t and (p_engines = 1 or c.available_at < t - interval '300 milliseconds'
      or get_byte(sha256(convert_to(c.run_id, 'UTF8')), 0) % p_engines = p_index)
    order by c.available_at, c.seq + 0 limit p_limit for update skip locked))
  returning e.seq, e.run_id collate "default", e.claims, null::bigint;
  now := rhythm._ms(rhythm._now());
  return next;
end $$;

create or replace function rhythm._extend_claims(p_seqs bigint[], p_claim_ms integer)
returns void language plpgsql as $$
begin
  update rhythm._events set available_at = rhythm._now() + rhythm._span(p_claim_ms)
  where seq = any (array(
    select seq from rhythm._events where seq = any (p_seqs) and isfinite(available_at) for update skip locked));
end $$;

-- Deletes the events of runs that have finished. One that has been retried since keeps them.
create or replace function rhythm._drop_events_of(p_ids text[]) returns void language plpgsql as $$
begin
  delete from rhythm._events where seq = any (array(
    select e.seq from unnest(p_ids) wanted join rhythm._events e on rhythm._is(e.run_id, wanted)
    where not exists (select from rhythm._states s where rhythm._is(s.id, wanted)) for update of e skip locked));
end $$;

-- Takes `RunQuery`s of src/runs.ts, and reads each unfinished run together with its oldest events. The state is left
-- out if it is paused or has the version in `p_known`. If `bytes` is over `p_most_bytes`, the events are left out too.
create or replace function rhythm._read_runs(p_ids text[], p_known bigint[], p_most_bytes bigint[], p_page integer)
returns table (id text, version bigint, paused boolean, cancel_seq bigint, deadline_at bigint, name text, queue text,
  version_hash text, parent_id text, priority integer, timeout_ms bigint, traceparent text, due_at bigint,
  attempt integer, labels jsonb, first_op integer, inputs text, snapshot text, pieces json, events json,
  has_more boolean, has_signals boolean, bytes bigint, now bigint)
language plpgsql stable as $$
declare
  t timestamptz := rhythm._now();
begin
  return query
  select s.id collate "default", s.version, s.paused, s.cancel_seq, rhythm._ms(s.deadline_at),
    r.name collate "default", r.queue collate "default", r.version_hash collate "default",
    r.parent_id collate "default", coalesce((r.options ->> 'priority')::integer, 0),
    (r.options ->> 'timeoutMs')::bigint, r.traceparent, rhythm._ms(greatest(r.created_at, r.run_at)),
    r.attempts + (r.status = 'pending')::integer, r.labels, coalesce((r.options ->> 'firstOp')::integer, 1),
    case when sized.is_wanted and sized.bytes <= wanted.most_bytes then r.inputs end,
    case when sized.is_wanted and sized.bytes <= wanted.most_bytes then s.snapshot end,
    case when sized.is_wanted and sized.bytes <= wanted.most_bytes then
      to_json(array(select p.data from rhythm._snapshots p where p.run_id = s.id order by p.seq)) end,
    case when page.seqs is not null and sized.bytes <= wanted.most_bytes then to_json(array(
      select json_build_object('seq', e.seq, 'kind', e.kind, 'op', e.op, 'ok', e.ok, 'at', rhythm._ms(e.at),
        'payload', e.payload)
      from rhythm._events e where e.seq = any (page.seqs) order by e.at, e.seq)) end,
    page.has_more, exists (select from rhythm._signals b where rhythm._is(b.run_id, s.id) and b.consumed_at is null),
    sized.bytes, rhythm._ms(t)
  from unnest(p_ids, p_known, p_most_bytes) wanted(id, known, most_bytes)
    join rhythm._states s on rhythm._is(s.id, wanted.id) join rhythm._runs r on rhythm._is(r.id, wanted.id),
    lateral (
      select array_agg(seq) filter (where fits) as seqs, coalesce(sum(size) filter (where fits), 0) as bytes,
        coalesce(bool_or(not fits), false) as has_more
      from (
        select seq, size, row_number() over w <= p_page and sum(size) over w - size < 4 * 1024 * 1024 as fits
        from (
          select e.at, e.seq, coalesce(octet_length(e.payload), 0) as size from rhythm._events e
          where e.run_id = s.id order by e.at, e.seq limit p_page + 1) oldest
        window w as (order by at, seq rows unbounded preceding)) measured
    ) page,
    lateral (
      select s.version is distinct from wanted.known and not s.paused as is_wanted,
        (page.bytes + case when s.version = wanted.known or s.paused then 0 else octet_length(r.inputs)
          + coalesce((select sum(octet_length(p.data)) from rhythm._snapshots p where p.run_id = s.id), 0)
        end)::bigint as bytes
      offset 0
    ) sized;
end $$;

-- The oldest unconsumed signals after the given ones, a bounded page for each request.
create or replace function rhythm._buffered_signals(p_runs text[], p_names text[], p_after bigint[])
returns table (n integer, seq bigint, at bigint, payload text, more boolean) language plpgsql stable as $$
begin
  return query
  select wanted.n::integer - 1, page.seq, rhythm._ms(page.created_at), page.payload,
    page.position = 100 or page.bytes >= 1024 * 1024
  from unnest(p_runs, p_names, p_after) with ordinality wanted(run_id, name, after, n), lateral (
    select s.seq, s.created_at, s.payload, row_number() over w as position,
      sum(octet_length(s.payload)) over w as bytes
    from rhythm._signals s
    where s.run_id = wanted.run_id and s.name = wanted.name and s.seq > wanted.after and s.consumed_at is null
    window w as (order by s.seq rows unbounded preceding) order by s.seq limit 100
  ) page
  where page.bytes - octet_length(page.payload) < 1024 * 1024 order by wanted.n, page.seq;
end $$;

-- `_buffered_signals` with the keys of requests, and a bound on the whole answer.
-- After 16 MB, a page of over 64 KB has no payloads.
create or replace function rhythm._read_signals(p_runs text[], p_names text[], p_after bigint[])
returns table (n integer, seq bigint, at bigint, key text, payload text, more boolean) language plpgsql stable as $$
begin
  return query
  select s.n, s.seq, s.at,
    case when starts_with(p_names[s.n + 1], E'request\t') then (
      select k.idempotency_key collate "default" from rhythm._signals k where k.run_id = p_runs[s.n + 1] and k.seq = s.seq) end,
    case when s.bytes <= 64 * 1024 or s.bytes_so_far - s.bytes < 16 * 1024 * 1024 then s.payload end, s.more
  from (
    select b.*, sum(octet_length(b.payload)) over (order by b.n range current row) as bytes,
      sum(octet_length(b.payload)) over (order by b.n) as bytes_so_far
    from rhythm._buffered_signals(p_runs, p_names, p_after) b
  ) s order by s.n, s.seq;
end $$;

-- Sets a paused run's events aside, or with a reason pauses the run first. False if the run has changed meanwhile.
create or replace function rhythm._park(p_id text, p_version bigint, p_reason text)
returns boolean language plpgsql as $$
begin
  perform from rhythm._states where id = p_id and version = p_version for update;
  if not found then return false; end if;
  if p_reason is not null then
    update rhythm._states set paused = true, halt_reason = p_reason, version = default where id = p_id;
    perform rhythm._note(p_id, 'halted', json_build_object('reason', p_reason)::text, rhythm._now());
  end if;
  update rhythm._events set available_at = 'infinity' where run_id = p_id and isfinite(available_at);
  return true;
end $$;

call rhythm._pin_plans('rhythm._claim_triggers', 'rhythm._extend_claims', 'rhythm._drop_events_of', 'rhythm._read_runs',
  'rhythm._buffered_signals', 'rhythm._read_signals', 'rhythm._park');
