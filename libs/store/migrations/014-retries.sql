-- Taking a failed run back to the await that failed.

-- Answers 'done', or a word that says why not and the execution that it is about. Changes nothing unless it is 'done'.
-- The run begins again as a new one does, under its limit and timeout, but from the snapshot that was kept.
create function rhythm._retry(p_id text, out outcome text, out about text) language plpgsql as $$
declare
  t timestamptz := rhythm._now();
  v_run rhythm._runs;
  v_task rhythm._tasks;
  v_child record;
begin
  about := p_id;
  perform rhythm._lock_limits();
  select * into v_run from rhythm._runs where id = p_id for update;
  if not found then
    outcome := case when rhythm._status(p_id) = 'unknown' then 'unknown' else 'task' end;
  elsif v_run.is_task then
    outcome := 'task';
  elsif v_run.status <> 'failed' then
    outcome := case when v_run.finished_at is null then 'unfinished' else v_run.status end;
  elsif v_run.failed_op is null then
    outcome := 'no-await';
  end if;
  if outcome is not null then return; end if;

  delete from rhythm._tasks where id = p_id || '#' || v_run.failed_op returning * into v_task;
  if found then
    perform rhythm._add_task(v_task.id, p_id, v_task.op, v_task.name, v_task.queue, v_task.inputs, v_task.options,
      v_run.traceparent, v_task.attempts, null, t);
  else
    select c.id, c.status into v_child from rhythm._joins j join rhythm._runs c on rhythm._is(c.id, j.child_id)
    where j.run_id = p_id and j.op = v_run.failed_op;
    if not found then
      outcome := 'no-await';
      return;
    end if;
    -- A child that has been retried on its own is simply awaited again.
    if v_child.status in ('failed', 'cancelled') then
      select r.outcome, r.about into outcome, about from rhythm._retry(v_child.id) r;
      if outcome <> 'done' then return; end if;
    end if;
  end if;

  insert into rhythm._timeline (run_id, at, kind, op, data)
  values (p_id, t, 'retried', v_run.failed_op,
    format('{"failedAt":%s,"error":%s}', rhythm._ms(v_run.finished_at), v_run.output));
  update rhythm._runs set status = 'pending', output = null, finished_at = null, failed_op = null where id = p_id;
  insert into rhythm._states (id) values (p_id);
  perform rhythm._begin(p_id, v_run.options, t);
  outcome := 'done';
  about := p_id;
end $$;

-- The answers to those of a run's ops that have one, oldest first.
create function rhythm._outcomes(p_run text, p_ops integer[]) returns table (op integer, ok boolean, payload text)
language sql stable as $$
  select op, ok, payload from (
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

call rhythm._pin_plans('rhythm._retry', 'rhythm._outcomes');
