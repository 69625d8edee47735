-- Deleting old runs, and keeping what they leave behind away from a run that takes their id.

-- Those of these finished runs that have no unfinished task or child, and that no live or retryable run has awaited.
-- One that took its id by reuse outlasts its predecessors, since it alone knows which ops they have used.
create or replace function rhythm._unneeded(p_ids text[]) returns text[] language plpgsql stable as $$
begin
  return array(
    select r.id from unnest(p_ids) r(id)
    where not exists (select from rhythm._work_of(r.id) offset 0)
      and not exists (select from rhythm._predecessors(r.id) offset 0)
      and not exists (select from rhythm._joins j join rhythm._runs parent on rhythm._is(parent.id, j.run_id)
        where rhythm._is(j.child_id, r.id) and (parent.finished_at is null or parent.failed_op is not null))
      and not exists (select from rhythm._runs child where rhythm._is(child.parent_id, r.id)
        and child.finished_at is null));
end $$;

-- Looks at one page of the runs that ended with this status, and deletes those that ended before the cutoff and that
-- no live or retryable run needs. Returns the cursor of the next page, or nulls after the last.
create or replace function rhythm._purge(p_status text, p_age_ms bigint, p_limit integer, inout after_ms bigint,
  inout after_id text, out deleted integer) language plpgsql as $$
declare
  v_cutoff timestamptz := rhythm._now() - rhythm._span(p_age_ms);
  v_after timestamptz := rhythm._time(after_ms);
  v_page text[];
  v_ids text[];
begin
  select array_agg(id order by created_at, id), rhythm._ms(max(created_at)) into v_page, after_ms from (
    select id, created_at from rhythm._runs
    where status = p_status and created_at >= v_after and created_at < v_cutoff
      and (created_at, id) > (v_after, after_id)
    order by created_at, id limit p_limit) page;
  after_id := v_page[cardinality(v_page)];

  v_ids := array(select id from rhythm._runs where id = any (v_page) and finished_at < v_cutoff);
  v_ids := rhythm._unneeded(v_ids);
  v_ids := array(select id from rhythm._runs where id = any (v_ids) and finished_at < v_cutoff for update skip locked);
  -- Again under the locks, to see a join that has committed since the first look.
  v_ids := rhythm._unneeded(v_ids);
  -- A long history goes in parts, and its run with the last of them.
  delete from rhythm._tasks where id = any (array(select id from rhythm._tasks where run_id = any (v_ids) limit 10000));
  get diagnostics deleted = row_count;
  if deleted = 10000 or rhythm._trim_streams(v_ids) then
    update rhythm._runs set failed_op = null where id = any (v_ids) and failed_op is not null;
    after_ms := rhythm._ms(v_after);
    after_id := '';
    deleted := 0;
    return;
  end if;
  delete from rhythm._snapshots where run_id = any (v_ids);
  delete from rhythm._signals where run_id = any (v_ids);
  delete from rhythm._answers where run_id = any (v_ids);
  delete from rhythm._callbacks where run_id = any (v_ids);
  delete from rhythm._reuse_keys where run_id = any (v_ids);
  delete from rhythm._timeline where run_id = any (v_ids);
  delete from rhythm._chunks where run_id = any (v_ids);
  delete from rhythm._checkpoints where run_id = any (v_ids);
  delete from rhythm._joins where run_id = any (v_ids);
  delete from rhythm._joins where child_id = any (v_ids);
  delete from rhythm._events where run_id = any (v_ids);
  delete from rhythm._runs where id = any (v_ids);
  deleted := cardinality(v_ids);
end $$;

-- The rows of an earlier run that still name this id. Children outlive their parent as a rule; 0.1.0 could also leave a
-- signal or a join. Postgres inlines this into the statement that creates a run.
create or replace function rhythm._leftovers(p_id text) returns setof boolean language sql stable as $$
  select true from rhythm._runs where rhythm._is(parent_id, p_id)
  union all select true from rhythm._signals where rhythm._is(run_id, p_id)
  union all select true from rhythm._joins where rhythm._is(child_id, p_id)
$$;

-- Moves a finished run, whose row the caller has locked, to another id. Its children stay behind as the leftovers of
-- the old id, so the cost does not depend on the depth of the family. Its tasks keep their ids if the new one is its
-- permanent id.
create or replace function rhythm._rename_run(p_id text, p_new text) returns void language plpgsql as $$
declare
  v_prefix text := rhythm._original_id(p_new);
begin
  update rhythm._runs set id = p_new where id = p_id;
  update rhythm._tasks set id = v_prefix || '#' || op, run_id = p_new where run_id = p_id;
  update rhythm._snapshots set run_id = p_new where run_id = p_id;
  update rhythm._signals set run_id = p_new where run_id = p_id;
  update rhythm._answers set run_id = p_new where run_id = p_id;
  update rhythm._callbacks set run_id = p_new where run_id = p_id;
  update rhythm._reuse_keys set run_id = p_new where run_id = p_id;
  update rhythm._timeline set run_id = p_new where run_id = p_id;
  update rhythm._chunks set run_id = p_new where run_id = p_id;
  update rhythm._checkpoints set run_id = p_new, task_id = v_prefix || substr(task_id, length(p_id) + 1)
  where run_id = p_id;
  update rhythm._joins set run_id = p_new where run_id = p_id;
  update rhythm._joins set child_id = p_new where child_id = p_id;
  delete from rhythm._events where run_id = p_id;
end $$;

-- Gives a run's children another `parent_id`, and returns them.
create or replace function rhythm._move_children(p_id text, p_new text) returns text[] language plpgsql as $$
declare
  v_children text[] := array(select id from rhythm._runs where parent_id = p_id);
begin
  -- An engine may have a child in its cache, with the old `Workflow.parentId`.
  update rhythm._states set version = default where id = any (v_children);
  update rhythm._runs set parent_id = p_new where id = any (v_children);
  return v_children;
end $$;

-- For a run whose row has just been inserted. From here on its predecessor is called ID#0TIME, which nothing else can
-- be: no chosen id ends in "#" and digits, no op begins with a zero, and the new run's permanent id has a later time.
create or replace function rhythm._clear_leftovers(p_id text, t timestamptz) returns void language plpgsql as $$
declare
  v_former text := rhythm._permanent_id(p_id, t - rhythm._span(1));
  v_children text[] := rhythm._move_children(p_id, v_former);
begin
  -- Workers and flows know the id of a child that is still in use, so it keeps it. `_start_child` avoids it.
  perform rhythm._rename_run(id, v_former || substring(id from '#[0-9]+$')) from (
    select id from rhythm._runs r where id = any (v_children) and id ~ '#[0-9]+$' and finished_at is not null
      and not exists (select from rhythm._work_of(r.id))
      and not exists (select from rhythm._runs child where rhythm._is(child.parent_id, r.id)
        and child.finished_at is null)
    for update skip locked) idle;

  -- 0.1.0 could let a run join one that was being deleted, and then left it waiting.
  perform rhythm._settle_at_once(j.run_id, j.op, 'refused', r.type, r.message, t)
  from rhythm._joins j join rhythm._states s on rhythm._is(s.id, j.run_id), rhythm._refusal('unknown', p_id, null, null) r
  where j.child_id = p_id;
  delete from rhythm._joins where child_id = p_id;
  delete from rhythm._signals where run_id = p_id;
  delete from rhythm._events where run_id = p_id;
end $$;

call rhythm._pin_plans('rhythm._purge');
-- It runs seldom and on the largest tables, whose present size should shape its plans.
alter function rhythm._purge set plan_cache_mode = force_custom_plan;
-- An application's open transaction may hold one of its rows, and it must not keep its own locks meanwhile.
alter function rhythm._purge set lock_timeout = '100ms';
