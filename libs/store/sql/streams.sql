-- Runs' streams: appending, reading and deleting chunks.

create or replace function rhythm._stream_length(p_run text) returns bigint language plpgsql stable as $$
begin
  return coalesce((select last from rhythm._chunks where run_id = p_run order by last desc limit 1), 0);
end $$;

-- Takes `StepEffects.emitted` of src/steps.ts. A row gets at most 1,000 chunks, and 256 KiB besides its last one.
create or replace function rhythm._append_emitted(p_emitted jsonb) returns void language plpgsql as $$
declare
  v_runs text[] := array(select distinct jsonb_array_elements(p_emitted) ->> 'runId');
begin
  perform from rhythm._runs where id = any (v_runs) order by id for no key update;
  insert into rhythm._chunks (run_id, last, count, data)
  select run_id, rhythm._stream_length(run_id) + max(n), count(*), string_agg(value, E'\n' order by n) from (
    select item ->> 'runId' as run_id, value, row_number() over earlier as n,
      sum(octet_length(value)) over earlier - octet_length(value) as bytes_before
    from jsonb_array_elements(p_emitted) with ordinality items(item, i),
      jsonb_array_elements_text(item -> 'values') with ordinality chunks(value, j)
    window earlier as (partition by item ->> 'runId' order by i, j rows unbounded preceding)
  ) numbered group by run_id, (n - 1) / 1000, bytes_before / (256 * 1024);
  perform rhythm._announce_ids('rhythm_chunks', v_runs);
end $$;

-- Takes `StreamQuery`s of src/streams.ts, and gives at least one row for each whose run exists. A query gets about
-- 256 KiB and all of them about 16 MiB, so one may get no chunks though its stream has more.
create or replace function rhythm._read_streams(p_ids text[], p_created bigint[], p_positions bigint[], p_rows integer)
returns table (query integer, created_at bigint, is_finished boolean, length bigint, mark_at_position bigint,
  last bigint, mark bigint, op integer, attempt integer, data text) language plpgsql stable as $$
#variable_conflict use_column
begin
  return query
  with streams as materialized (
    select q.n::integer - 1 as query, q.position, r.id, rhythm._ms(r.created_at) as created_at,
      r.finished_at is not null as is_finished,
      coalesce((select last from rhythm._chunks where run_id = r.id and not is_held order by last desc limit 1), 0)
        as length,
      (select mark from rhythm._chunks where run_id = r.id and last >= q.position order by last limit 1)
        as mark_at_position
    from unnest(p_ids, p_created, p_positions) with ordinality q(id, created, position, n), lateral (
      select id, created_at, finished_at from rhythm._runs
      where id = q.id and (q.created is null or rhythm._ms(created_at) = q.created)
      union all
      -- Its id has been reused since the reader began.
      select id, created_at, finished_at from rhythm._runs
      where id = rhythm._permanent_id(q.id, rhythm._time(q.created))
      limit 1) r
  ), pages as (
    select s.*, c.last, c.mark, c.op, c.attempt, c.data,
      sum(c.bytes) over (rows unbounded preceding) - c.bytes < 16 * 1024 * 1024 as fits
    from streams s left join lateral (
      select * from (
        select *, sum(bytes) over (order by last rows unbounded preceding) - bytes as bytes_before from (
          select last, mark, op, attempt, data, octet_length(data) + 64 * count as bytes from rhythm._chunks
          where run_id = s.id and last > s.position and last <= s.length order by last limit p_rows) following
      ) sized where bytes_before < 256 * 1024) c on true
  )
  select query, created_at, is_finished, length, mark_at_position, last, mark, op, attempt, case when fits then data end
  from pages order by query, last;
end $$;

-- Deletes a part of these runs' streams, and returns whether that leaves too much for one transaction. Each keeps its
-- last row, by which a reader knows that chunks are missing.
create or replace function rhythm._trim_streams(p_ids text[]) returns boolean language plpgsql as $$
declare
  v_deleted integer;
begin
  delete from rhythm._chunks where ctid = any (array(
    select c.ctid from unnest(p_ids) r(id), lateral (
      select ctid from rhythm._chunks where run_id = r.id and last < rhythm._stream_length(r.id) order by last) c
    limit 10000));
  get diagnostics v_deleted = row_count;
  return v_deleted = 10000;
end $$;

call rhythm._pin_plans('rhythm._read_streams');
