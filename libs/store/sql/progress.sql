-- What a task reports while it runs: chunks for its run's stream, and checkpoints.

-- Volatile, to see whatever committed before the claim that its caller's statement has made.
create or replace function rhythm._last_checkpoint(p_run text, p_task text) returns text language plpgsql as $$
begin
  return (select value from rhythm._checkpoints where run_id = p_run and task_id = p_task);
end $$;

-- Takes `ProgressReport`s of src/progress.ts, and returns a `ProgressOutcome` for each. It waits for no lock, so it is
-- part of no deadlock, in whatever order a step takes the same rows.
create or replace function rhythm._save_progress(p_ids text[], p_tokens bigint[], p_numbers integer[],
  p_counts integer[], p_data text[], p_checkpoints text[]) returns text[] language plpgsql as $$
declare
  v_runs text[];
  v_tasks text[];
  v_outcomes text[];
  v_grown text[];
begin
  perform rhythm._await_standby();
  v_runs := array(
    select id from rhythm._runs
    where id = any (array(
      select w.run_id from unnest(p_ids, p_counts) given(id, count) join rhythm._work w on rhythm._is(w.id, given.id)
      where given.count > 0))
    for no key update skip locked);
  -- Whatever ends a lease waits for this lock, so the next attempt finds the checkpoint. A renewal does not wait.
  v_tasks := array(
    select id from rhythm._work
    where id = any (array(select id from unnest(p_ids, p_checkpoints) given(id, checkpoint) where checkpoint is not null))
    for key share skip locked);

  with reports as (
    select given.*, w.run_id, w.op, w.attempts,
      case when w.id is null then 'stale'
        when given.count > 0 and w.run_id <> all (v_runs) then 'busy'
        when given.checkpoint is not null and given.id <> all (v_tasks) then 'busy'
        else 'saved' end as outcome,
      row_number() over (partition by given.id, given.token, given.number) > 1 as is_repeat
    from unnest(p_ids, p_tokens, p_numbers, p_counts, p_data, p_checkpoints) with ordinality
      given(id, token, number, count, data, checkpoint, n)
    left join rhythm._work w on rhythm._is(w.id, given.id) and w.token = given.token and w.state || '' = 'leased'
  ), appended as (
    insert into rhythm._chunks (run_id, last, count, op, attempt, token, report, is_held, data)
    select p.run_id, rhythm._stream_length(p.run_id) + sum(p.count) over (partition by p.run_id order by p.n), p.count,
      p.op, p.attempts, p.token, p.number, r.finished_at is not null, p.data
    from reports p join rhythm._runs r on rhythm._is(r.id, p.run_id)
    where p.outcome = 'saved' and p.count > 0 and not p.is_repeat and (r.finished_at is null or r.failed_op is not null)
      and not exists (select from rhythm._chunks c
        where c.run_id || '' = p.run_id and c.op = p.op and c.token = p.token and c.report = p.number offset 0)
    returning run_id
  ), checkpoints as (
    insert into rhythm._checkpoints as c (run_id, task_id, token, report, value)
    select distinct on (id) run_id, id, token, number, checkpoint from reports
    where outcome = 'saved' and checkpoint is not null order by id, number desc
    on conflict (run_id, task_id) do update set token = excluded.token, report = excluded.report, value = excluded.value
    where (c.token, c.report) < (excluded.token, excluded.report)
  )
  select array(select outcome from reports order by n), array(select distinct run_id from appended)
  into v_outcomes, v_grown;
  if v_grown <> '{}' then perform rhythm._announce_ids('rhythm_chunks', v_grown); end if;
  return v_outcomes;
end $$;

call rhythm._pin_plans('rhythm._last_checkpoint', 'rhythm._save_progress');
