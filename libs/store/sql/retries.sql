-- Taking a failed run back to the await that failed.

-- Not `for update`, which would wait for every open transaction that has signalled the run. The caller holds the
-- limits' lock, and so waits only briefly for anything else.
create or replace function rhythm._lock_for_retry(p_id text) returns setof rhythm._runs language plpgsql
set lock_timeout = '100ms' as $$
begin
  loop
    return query select * from rhythm._runs where id = p_id for no key update;
    -- The lock may have waited for a reuse, which leaves another run under the id.
    exit when found or not exists (select from rhythm._runs where id = p_id);
  end loop;
end $$;

-- Runs the task of this op again, or retries its child. Returns what `_retry` does.
create or replace function rhythm._redo(p_run text, p_op integer, t timestamptz, out outcome text, out about text)
language plpgsql as $$
declare
  v_task rhythm._tasks;
  v_child record;
begin
  outcome := 'done';
  about := p_run;
  delete from rhythm._tasks where id = p_run || '#' || p_op returning * into v_task;
  if found then
    perform rhythm._add_task(v_task.id, p_run, p_op, v_task.name, v_task.queue, v_task.inputs, v_task.options,
      (select traceparent from rhythm._runs where id = p_run), v_task.attempts, null, t);
    return;
  end if;
  select c.id, c.status into v_child from rhythm._joins j, rhythm._lock_for_retry(j.child_id) c
  where j.run_id = p_run and j.op = p_op;
  if not found then
    outcome := 'no-await';
  -- A child that has been retried on its own is simply awaited again.
  elsif v_child.status in ('failed', 'cancelled') then
    select r.outcome, r.about into outcome, about from rhythm._retry(v_child.id, null) r;
  end if;
end $$;

-- Returns 'done', or the reason why not and the execution that it is about. Changes nothing unless it is 'done',
-- nor for a key that the run's timeline holds already. The run begins again as a new one does, under its limit and
-- timeout, but from the snapshot that was kept.
create or replace function rhythm._retry(p_id text, p_key text, out outcome text, out about text) language plpgsql as $$
declare
  t timestamptz := rhythm._now();
  v_mark text := '{"key":' || to_json(p_key)::text || ',';
  v_run rhythm._runs;
begin
  about := p_id;
  perform rhythm._lock_limits();
  select * into v_run from rhythm._lock_for_retry(p_id);
  if not found then
    outcome := case when rhythm._status(p_id) = 'unknown' then 'unknown' else 'task' end;
  elsif v_run.is_task then
    outcome := 'task';
  elsif exists (select from rhythm._timeline where run_id = p_id and kind = 'retried'
    and starts_with(data, v_mark)) then
    outcome := 'done';
  elsif v_run.status <> 'failed' then
    outcome := case when v_run.finished_at is null then 'unfinished' else v_run.status end;
  elsif v_run.failed_op is null then
    outcome := 'no-await';
  elsif rhythm._original_id(p_id) <> p_id then
    outcome := 'replaced';
  end if;
  if outcome is not null then return; end if;

  select r.outcome, r.about into outcome, about from rhythm._redo(p_id, v_run.failed_op, t) r;
  if outcome <> 'done' then return; end if;

  insert into rhythm._timeline (run_id, at, kind, op, data)
  values (p_id, t, 'retried', v_run.failed_op,
    format('%s"failedAt":%s,"error":%s}', coalesce(v_mark, '{'), rhythm._ms(v_run.finished_at), v_run.output));
  update rhythm._runs set status = 'pending', output = null, finished_at = null, failed_op = null where id = p_id;
  update rhythm._chunks set is_held = false where run_id = p_id and is_held;
  insert into rhythm._states (id) values (p_id);
  perform rhythm._begin_again(v_run, t);
  about := p_id;
end $$;

-- Redoes the ops that had failed as the retried one did. If one cannot be redone, the run gets its failure again.
create or replace function rhythm._redo_all(p_ops jsonb, t timestamptz) returns void language plpgsql as $$
declare
  v_op record;
begin
  perform rhythm._lock_limits();
  for v_op in select * from jsonb_to_recordset(p_ops) x("runId" text, op integer) loop
    if (rhythm._redo(v_op."runId", v_op.op, t)).outcome <> 'done' then
      perform rhythm._post(v_op."runId", 'settle', t, op, ok, payload)
      from rhythm._read_outcomes(v_op."runId", array[v_op.op]);
    end if;
  end loop;
end $$;

-- The outcomes of those of a run's ops that have settled, oldest first.
create or replace function rhythm._read_outcomes(p_run text, p_ops integer[])
returns table (op integer, ok boolean, payload text, at bigint) language sql stable as $$
  select op, ok, payload, rhythm._ms(at) from (
    select x.op, x.status = 'completed' as ok, x.output as payload, x.finished_at as at
    from unnest(p_ops) wanted join rhythm._tasks x on rhythm._is(x.id, p_run || '#' || wanted)
    union all
    select j.op, c.status = 'completed', c.output, c.finished_at
    from rhythm._joins j join rhythm._runs c on rhythm._is(c.id, j.child_id)
    where j.run_id = p_run and j.op = any (p_ops) and c.finished_at is not null
    union all
    select l.op, l.kind = 'sent', coalesce(l.data, 'null'), l.at from rhythm._timeline l
    where l.run_id = p_run and l.kind in ('sent', 'refused') and l.op = any (p_ops)
  ) answers order by at, op
$$;

call rhythm._pin_plans('rhythm._retry', 'rhythm._read_outcomes');
