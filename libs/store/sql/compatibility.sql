-- Functions that only an earlier release uses. Its services keep running while a newer one migrates the database.

-- The engines of 0.1.0 pass these by position. It has no settings of its own, so that Postgres inlines it.
create or replace function rhythm._commit_steps(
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
) returns rhythm._commit language sql as $$
  select rhythm._commit_batch(
    new_ids => new_ids, new_versions => new_versions, new_snapshots => new_snapshots, new_names => new_names,
    new_queues => new_queues, new_hashes => new_hashes, new_inputs => new_inputs, new_labels => new_labels,
    new_traceparents => new_traces,
    state_ids => step_ids, state_versions => step_versions, state_snapshots => step_snapshots,
    end_ids => end_ids, end_versions => end_versions, end_statuses => end_statuses, end_outputs => end_outputs,
    result_runs => result_runs, result_ops => result_ops, result_tokens => result_tokens,
    result_outputs => result_outputs,
    task_runs => task_runs, task_ops => task_ops, task_names => task_names, task_queues => task_queues,
    task_inputs => task_inputs, task_priorities => task_priorities, task_options => task_options,
    task_traceparents => task_traces, task_offers => task_offers,
    offer_sessions => offer_sessions, offer_vias => offer_vias, offer_lease_ms => offer_lease_ms,
    offer_queues => offer_queues, offer_names => offer_names, offer_spare => offer_spare,
    rebased_ids => rebased_ids, piece_runs => piece_runs, piece_data => piece_data, event_seqs => event_seqs,
    effects => extras)
$$;

-- Called by the `_commit_steps` of 0.1.0, which may be halfway through a batch as the migration commits.
create or replace function rhythm._commit_extras(p jsonb, t timestamptz) returns void language sql
as $$ select rhythm._commit_effects(p, t) $$;

-- The engines of 0.1.0 apply the events that they claim.
create or replace function rhythm._claim_events(p_limit integer, p_index integer, p_engines integer, p_claim_ms integer)
returns table (seq bigint, run_id text, kind text, op integer, ok boolean, claims integer, at bigint, payload text)
language plpgsql as $$
declare
  t timestamptz := rhythm._now();
begin
  return query
  with candidates as (
    select e.seq, e.available_at, coalesce(octet_length(e.payload), 0) as bytes from rhythm._events e
    where e.available_at <= t and (p_engines = 1 or e.available_at < t - interval '300 milliseconds'
      or get_byte(sha256(convert_to(e.run_id, 'UTF8')), 0) % p_engines = p_index)
      -- An event that has been tried may be for a flow that only a newer engine can read, which must get its turn.
      and (p_engines = 1 or e.claims = 0 or e.available_at < t - interval '3 seconds')
      -- They would number the ops of a run that has reused its id from 1.
      and not exists (select from rhythm._runs r where e.kind = 'start' and r.id = e.run_id and r.options ? 'firstOp'
        offset 0)
    order by e.available_at, e.seq + 0 limit p_limit for update skip locked
  ), chosen as (
    select c.seq, sum(c.bytes) over (order by c.available_at, c.seq rows unbounded preceding) - c.bytes as bytes_before
    from candidates c
  )
  update rhythm._events e set available_at = t + rhythm._span(p_claim_ms), claims = e.claims + 1
  from chosen where rhythm._is(e.seq, chosen.seq) and chosen.bytes_before < 16 * 1024 * 1024
  returning e.seq, e.run_id collate "default", e.kind, e.op, e.ok, e.claims, rhythm._ms(e.at), e.payload;
  at := rhythm._ms(rhythm._now());
  return next;
end $$;

create or replace function rhythm._drop_events(p_seqs bigint[]) returns void language plpgsql as $$
begin
  delete from rhythm._events
  where seq = any (array(select seq from rhythm._events where seq = any (p_seqs) for update skip locked));
end $$;

create or replace function rhythm._load_runs(p_ids text[])
returns table (id text, version bigint, paused boolean, cancel_seq bigint, deadline_at bigint, name text, queue text,
  version_hash text, parent_id text, priority integer, timeout_ms bigint, traceparent text, inputs text, snapshot text,
  pieces text[], due_at bigint, attempt integer)
language plpgsql stable as $$
begin
  return query
  select s.id collate "default", s.version, s.paused, s.cancel_seq, rhythm._ms(s.deadline_at),
    r.name collate "default", r.queue collate "default", r.version_hash collate "default",
    r.parent_id collate "default", coalesce((r.options ->> 'priority')::integer, 0),
    (r.options ->> 'timeoutMs')::bigint, r.traceparent, r.inputs, s.snapshot,
    array(select p.data from rhythm._snapshots p where p.run_id = s.id order by p.seq),
    rhythm._ms(greatest(r.created_at, r.run_at)), r.attempts + (r.status = 'pending')::integer
  from unnest(p_ids) wanted join rhythm._states s on rhythm._is(s.id, wanted)
    join rhythm._runs r on rhythm._is(r.id, wanted);
end $$;

create or replace function rhythm._outcomes(p_run text, p_ops integer[])
returns table (op integer, ok boolean, payload text) language sql stable
as $$ select op, ok, payload from rhythm._read_outcomes(p_run, p_ops) $$;

create or replace function rhythm._results(p_ids text[]) returns table (id text, status text, output text)
language sql as $$ select id, status, output from rhythm._read_results(p_ids) $$;

call rhythm._pin_plans('rhythm._claim_events', 'rhythm._drop_events', 'rhythm._load_runs');
