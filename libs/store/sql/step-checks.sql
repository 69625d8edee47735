-- What a step has read must still hold when it commits. Each function returns the runs that conflict, or null.
--
-- A failover can take back a row that a step has read, and give its number to another. Their times tell them apart.

-- Deletes the events that the steps have applied.
create or replace function rhythm._consume_events(p_seqs bigint[], p_runs text[], p_times bigint[]) returns text[]
language plpgsql as $$
declare
  v_consumed text[];
begin
  with given as (
    select unnest(p_seqs) as seq, unnest(p_runs) as run_id, unnest(p_times) as at
  ), consumed as (
    delete from rhythm._events e using given
    where rhythm._is(e.seq, given.seq) and e.run_id || '' = given.run_id and rhythm._ms(e.at) = given.at
    returning e.run_id
  )
  select array(select run_id from consumed) into v_consumed;
  if cardinality(v_consumed) = cardinality(p_runs) then return null; end if;
  return array(select unnest(p_runs) except all select unnest(v_consumed));
end $$;

-- For the signals that the steps have taken, the outcomes that they have read from the rows of tasks and children, and the
-- callbacks that they have timed out.
create or replace function rhythm._check_reads(p_effects jsonb) returns text[] language plpgsql as $$
declare
  v_conflicts text[] := '{}';
begin
  if p_effects ? 'consumed' then
    v_conflicts := array(
      select "runId" from jsonb_to_recordset(p_effects -> 'consumed') x("runId" text, seq bigint, at bigint)
      where x.at is not null and x.at is distinct from
        (select rhythm._ms(s.created_at) from rhythm._signals s where s.run_id = x."runId" and s.seq = x.seq));
  end if;
  if p_effects ? 'outcomes' then
    v_conflicts := v_conflicts || array(
      select "runId" from jsonb_to_recordset(p_effects -> 'outcomes') x("runId" text, ops integer[], times bigint[])
      where exists (select * from unnest(x.ops, x.times) except select op, at from rhythm._read_outcomes("runId", ops)));
  end if;
  if p_effects ? 'closedCallbacks' then
    v_conflicts := v_conflicts || rhythm._check_timed_out_callbacks(p_effects -> 'closedCallbacks');
  end if;
  return nullif(v_conflicts, '{}');
end $$;

-- For the runs that end having found no more signals of a name. A sender holds a lock on the run's row until it
-- commits, so a signal is either seen here, or refused because the run has finished. This waits for no sender.
create or replace function rhythm._check_drains(p_drained jsonb) returns text[] language plpgsql as $$
declare
  v_locked text[] := array(
    select id from rhythm._runs where id = any (array(select jsonb_array_elements(p_drained) ->> 'runId'))
    for update skip locked);
begin
  return nullif(array(
    select "runId" from jsonb_to_recordset(p_drained) x("runId" text, name text)
    where "runId" <> all (v_locked) or exists (
      select from rhythm._signals s where s.run_id = x."runId" and s.name = x.name and s.consumed_at is null)), '{}');
end $$;
