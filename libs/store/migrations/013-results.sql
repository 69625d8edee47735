-- A row for each id that exists. The output is null while it is unfinished, or if the answer is large enough already.
create function rhythm._results(p_ids text[]) returns table (id text, status text, output text)
language plpgsql stable as $$
begin
  return query
  select e.id collate "default", e.status collate "default",
    case when sum(octet_length(e.output)) over (rows unbounded preceding) - octet_length(e.output) < 16 * 1024 * 1024
      then e.output end
  from (
    select r.id, r.status, r.output from rhythm._runs r where r.id = any (p_ids)
    union all
    select x.id, x.status, x.output from unnest(p_ids) wanted,
      lateral (select * from rhythm._executions x where x.id = wanted and x.is_task and x.parent_id is not null
        limit 1) x
    where strpos(wanted, '#') > 0
  ) e;
end $$;

call rhythm._pin_plans('rhythm._results');
