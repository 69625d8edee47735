-- Puts the database's clock and randomness in the simulator's hands, and records what the checker needs.

create schema sim;
set search_path = sim, pg_catalog;

create or replace function rhythm._now() returns timestamptz language sql volatile
as $$ select rhythm._time(current_setting('sim.now')::float8) $$;

-- It comes first in the search path.
create function sim.now() returns timestamptz language sql as $$ select rhythm._now() $$;

alter table rhythm._signals alter id set default md5(random()::text)::uuid;

-- A flow's own time is that of its step's inputs, which may be long before the commit.
alter table rhythm._timeline add committed_at timestamptz, alter committed_at set default rhythm._now();

-- The rows that retention and retries have deleted, in that order.
create table sim.deleted (seq bigint generated always as identity, kind text, data jsonb);

create function sim.keep() returns trigger language plpgsql as $$
begin
  insert into sim.deleted (kind, data) values (tg_table_name, to_jsonb(old));
  return null;
end $$;

create trigger keep after delete on rhythm._runs for each row execute function sim.keep();
create trigger keep after delete on rhythm._tasks for each row execute function sim.keep();
create trigger keep after delete on rhythm._signals for each row execute function sim.keep();
create trigger keep after delete on rhythm._chunks for each row execute function sim.keep();
create trigger keep after delete on rhythm._timeline for each row execute function sim.keep();

-- A run is renamed when its id is reused, or its parent's is started anew. What was deleted of it goes with it.
create function sim.follow_rename() returns trigger language plpgsql as $$
begin
  update sim.deleted set data = data || jsonb_build_object('run_id', new.id)
  where data ->> 'run_id' = old.id
    and seq > all (select seq from sim.deleted where kind = '_runs' and data ->> 'id' = old.id);
  return null;
end $$;

create trigger follow_rename after update of id on rhythm._runs for each row execute function sim.follow_rename();

-- Each attempt under a limit, and how many held a lease under its concurrency key as it began.
create table sim.limited (id text, at bigint, options jsonb, leased bigint, is_undelivered boolean default false);

create function sim.count_attempt() returns trigger language plpgsql as $$
begin
  if new.attempts < old.attempts then
    update sim.limited set is_undelivered = true where id = new.id and at = rhythm._ms(old.started_at);
  else
    insert into sim.limited select new.id, rhythm._ms(new.started_at), new.options, count(*) from rhythm._work
    where state = 'leased' and options -> 'concurrency' = new.options -> 'concurrency';
  end if;
  return null;
end $$;

create trigger count_attempt after update on rhythm._work for each row
when (new.attempts <> old.attempts and new.options ?| array['concurrency', 'rateLimit'])
execute function sim.count_attempt();

-- What a lagging standby has of each table and sequence.
create table sim.standby (relation regclass, data jsonb, value bigint);

create view sim.relations as
select oid::regclass as relation, relkind = 'S' as is_sequence from pg_class
where relnamespace in ('rhythm'::regnamespace, 'sim'::regnamespace) and relkind in ('r', 'S')
  and relname not in ('standby', '_log_writes', '_migrations', '_sql_history')
order by relname;

create function sim.empty() returns void language plpgsql as $$
begin
  execute (select 'truncate ' || string_agg(relation::text, ', ') from sim.relations where not is_sequence);
end $$;

create function sim.reset(seed float8) returns void language plpgsql as $$
begin
  perform sim.empty(), setseed(seed);
  truncate sim.standby;
  perform setval(relation, 1) from sim.relations where is_sequence;
end $$;

create function sim.copy_to_standby() returns void language plpgsql as $$
declare
  r record;
begin
  truncate sim.standby;
  for r in select * from sim.relations loop
    execute format(case when r.is_sequence
      then 'insert into sim.standby (relation, value) select $1, last_value from %s'
      else 'insert into sim.standby (relation, data) select $1, jsonb_agg(t) from %s t' end, r.relation)
    using r.relation;
  end loop;
end $$;

-- Postgres logs a sequence up to 32 values ahead, so a standby goes on from somewhere in that range.
create function sim.promote_standby() returns void language plpgsql as $$
declare
  r record;
begin
  perform sim.empty();
  for r in select * from sim.standby order by relation::text loop
    if r.value is not null then
      perform setval(r.relation, r.value + (random() ^ 3 * 32)::integer);
    elsif r.data is not null then
      execute format('insert into %1$s overriding system value select * from jsonb_populate_recordset(null::%1$s, $1)',
        r.relation) using r.data;
    end if;
  end loop;
end $$;
