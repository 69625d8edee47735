-- The private tables. Names that begin with an underscore may change in any release; the views of the next
-- migration are the stable way to read them. libs/store/README.md explains how the tables work together.
--
-- Payloads are text, because jsonb refuses NUL and lone surrogates and reorders keys. There are no foreign keys: each
-- would cost a lookup and a row lock in every step.

-- The one clock, in whole milliseconds as flows see it.
create function rhythm._now() returns timestamptz language sql volatile
as $$ select date_trunc('milliseconds', clock_timestamp()) $$;

create function rhythm._span(ms float8) returns interval language sql immutable
as $$ select ms * interval '1 millisecond' $$;

create function rhythm._time(ms float8) returns timestamptz language sql immutable
as $$ select to_timestamp(ms / 1000)::timestamptz(3) $$;

create function rhythm._ms(at timestamptz) returns bigint language sql stable
as $$ select round(date_part('epoch', at) * 1000)::bigint $$;

-- A queue table is empty when it is analysed and full a second later, so statistics mislead the planner. Each entry
-- point is therefore planned once for each connection, and only as index lookups; what it calls inherits that.
-- A migration that replaces such a function must pin it again.
create procedure rhythm._pin_plans(variadic functions regproc[]) language plpgsql as $$
declare
  pinned regproc;
begin
  foreach pinned in array functions loop
    execute format(
      'alter function %s set plan_cache_mode = force_generic_plan set enable_seqscan = off set enable_bitmapscan = off
         set enable_hashjoin = off set enable_mergejoin = off set enable_material = off set enable_memoize = off
         set jit = off',
      pinned::oid::regprocedure);
  end loop;
end $$;

-- Equality for joining a table by its key. With `=`, the planner may walk the whole index of a table that it believes
-- to be empty, once for each batch or even each item. It has no such plan for this form, only a lookup for each item.
create function rhythm._is(key anyelement, wanted anyelement) returns boolean language sql immutable
as $$ select key = any (array[wanted]) $$;

-- Orders waiting work and numbers fencing tokens.
create sequence rhythm._tickets;

create table rhythm._definitions (
  name text collate "C" not null,
  version_hash text collate "C" not null,
  language text not null,
  source text not null,
  metadata text not null,
  program text not null,
  created_at timestamptz not null,
  primary key (name, version_hash)
);

create table rhythm._latest (
  name text collate "C" primary key,
  version_hash text collate "C" not null,
  deployed_at timestamptz not null
);

-- Workflows, and tasks that were started on their own. A row is written when it is created, begun and ended.
create table rhythm._runs (
  id text collate "C" primary key,
  is_task boolean not null default false,
  name text collate "C" not null,
  queue text collate "C" not null,
  status text collate "C" not null,
  version_hash text collate "C",
  parent_id text collate "C",
  attempts integer not null default 0,
  -- Set if the run can be retried from the await of this task or child; its snapshot is then kept.
  failed_op integer,
  created_at timestamptz not null,
  run_at timestamptz,
  started_at timestamptz,
  finished_at timestamptz,
  traceparent text,
  options jsonb,
  labels jsonb,
  inputs text not null,
  output text
);
-- No other index ends in the key, here or below: a plan made while the table is empty might search all of it.
create index _runs_status on rhythm._runs (status, created_at);
create index _runs_name on rhythm._runs (name, created_at);
create index _runs_queue on rhythm._runs (queue, created_at);
create index _runs_parent on rhythm._runs (parent_id, created_at) where parent_id is not null;
create index _runs_labels on rhythm._runs using gin (labels jsonb_path_ops) where labels is not null;

-- One row for each unfinished workflow. Every change raises `version`, which begins at random so that a step from
-- before a retry, or from an earlier run with the same id, can never match.
create table rhythm._states (
  id text collate "C" primary key,
  version bigint not null default (random() * 2 ^ 51)::bigint,
  paused boolean not null default false,
  -- Steps that began under suspicion and never committed.
  crashes smallint not null default 0,
  -- The event that carries the request to cancel.
  cancel_seq bigint,
  deadline_at timestamptz,
  halt_reason text,
  -- A small base. It is empty if the base stands in _snapshots, and null until the run begins, or begins again.
  snapshot text
) with (fillfactor = 70);

-- Large bases, and the deltas over a base.
create table rhythm._snapshots (
  run_id text collate "C" not null,
  seq bigint generated always as identity,
  data text not null,
  primary key (run_id, seq)
);

-- Unfinished tasks. A flow's task has the id RUN#OP; a task on its own has op 0 and is its own run.
create table rhythm._work (
  id text collate "C" primary key,
  run_id text collate "C" not null,
  op integer not null,
  name text collate "C" not null,
  queue text collate "C" not null,
  -- delayed (until due_at), blocked (by concurrency), throttled (by rate), ready (since due_at, or else
  -- created_at), or leased (until due_at).
  state text collate "C" not null,
  priority integer not null,
  attempts integer not null default 0,
  failures integer not null default 0,
  losses integer not null default 0,
  seq bigint not null,
  token bigint not null default 0,
  session bigint,
  -- The channel on which the lease was granted: if that breaks, the host can find grants that never reached it.
  via bigint,
  due_at timestamptz,
  created_at timestamptz not null,
  started_at timestamptz,
  rate_key text collate "C",
  traceparent text,
  options jsonb,
  inputs text not null
);
create index _work_ready on rhythm._work (queue, name, priority desc, seq) where state = 'ready';
create index _work_leased on rhythm._work (due_at) where state = 'leased';
create index _work_delayed on rhythm._work (due_at) where state = 'delayed';
create index _work_rated on rhythm._work (rate_key, state, priority desc, seq) where rate_key is not null;

-- The finished tasks of flows.
create table rhythm._tasks (
  id text collate "C" primary key,
  run_id text collate "C" not null,
  op integer not null,
  name text collate "C" not null,
  queue text collate "C" not null,
  status text collate "C" not null,
  attempts integer not null,
  created_at timestamptz not null,
  started_at timestamptz,
  finished_at timestamptz not null,
  options jsonb,
  inputs text not null,
  output text not null
);
create index _tasks_run on rhythm._tasks (run_id);
create index _tasks_name on rhythm._tasks (name, created_at);
create index _tasks_unsuccessful on rhythm._tasks (status, created_at) where status <> 'completed';

-- What a run has yet to hear of. Applying an event twice does no harm.
create table rhythm._events (
  seq bigint generated always as identity primary key,
  run_id text collate "C" not null,
  -- start, settle (op, ok, payload), wake (a signal came, or a time) or cancel.
  kind text not null,
  op integer,
  ok boolean,
  claims integer not null default 0,
  at timestamptz not null,
  -- A claim moves it a few seconds ahead; it is infinity while the run is paused.
  available_at timestamptz not null,
  payload text
);
create index _events_available on rhythm._events (available_at, (seq + 0));
create index _events_run on rhythm._events (run_id);

create table rhythm._timers (
  run_id text collate "C" not null,
  -- A sleep or wait of the flow; 0 for a scheduled start, -1 for the run's timeout.
  op integer not null,
  kind text not null,
  due_at timestamptz not null,
  primary key (run_id, op)
);
create index _timers_due on rhythm._timers (due_at) where op <> 0;
create index _timers_starts on rhythm._timers (due_at) where op = 0;

create table rhythm._signals (
  run_id text collate "C" not null,
  seq bigint generated always as identity,
  id uuid not null default gen_random_uuid(),
  name text collate "C" not null,
  queue text not null,
  idempotency_key text collate "C",
  created_at timestamptz not null,
  consumed_at timestamptz,
  payload text not null,
  primary key (run_id, seq)
);
create index _signals_buffered on rhythm._signals (run_id, name, seq) where consumed_at is null;
create unique index _signals_key on rhythm._signals (run_id, idempotency_key) where idempotency_key is not null;

-- Which op of which run awaits a child. Several runs may await one that has an id of its own.
create table rhythm._joins (
  run_id text collate "C" not null,
  op integer not null,
  child_id text collate "C" not null,
  primary key (run_id, op)
);
create index _joins_child on rhythm._joins (child_id);

-- What happened to a run beyond its tasks, children and signals: logs, waits, failed attempts and controls.
create table rhythm._timeline (
  run_id text collate "C" not null,
  seq bigint generated always as identity,
  at timestamptz not null,
  kind text not null,
  op integer,
  line integer,
  -- JSON.
  data text,
  primary key (run_id, seq)
);

-- Executions that hold, or wait for, a place under a concurrency limit.
create table rhythm._slots (
  id text collate "C" primary key,
  is_task boolean not null,
  key text collate "C" not null,
  capacity integer not null,
  held boolean not null default false,
  priority integer not null,
  seq bigint not null default nextval('rhythm._tickets')
);
create index _slots_key on rhythm._slots (is_task, key, held, priority desc, seq);

-- One row for each attempt that still counts against a rate limit.
create table rhythm._rate_uses (
  seq bigint generated always as identity primary key,
  key text collate "C" not null,
  expires_at timestamptz not null
);
create index _rate_uses_key on rhythm._rate_uses (key);
create index _rate_uses_expiry on rhythm._rate_uses (expires_at);

create table rhythm._crons (
  name text collate "C" primary key,
  revision bigint not null default nextval('rhythm._tickets'),
  pattern text not null,
  timezone text not null,
  overlap text not null,
  missed text not null,
  -- What each tick starts, as rhythm._create takes it.
  start jsonb not null,
  -- The schedule as its client wrote it, to be shown again: a rhythm.v1.Cron, in base64.
  request text not null,
  paused boolean not null default false,
  next_at timestamptz,
  last_id text collate "C"
);
create index _crons_next on rhythm._crons (next_at);

-- The running copies of the services, and the workers that each worker-host holds.
create table rhythm._services (
  id uuid primary key,
  kind text not null,
  address text,
  workers jsonb,
  seen_at timestamptz not null
);
