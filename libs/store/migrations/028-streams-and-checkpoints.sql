-- A run's stream. Its chunks are numbered from 1 without gaps, and a row holds some that were written together.
create table rhythm._chunks (
  run_id text collate "C" not null,
  -- The number of the row's last chunk.
  last bigint not null,
  count integer not null check (count > 0),
  -- Cursors carry it, so that none fits another run with this id, or another history after a failover.
  mark bigint not null default (random() * 2 ^ 48)::bigint,
  -- The task's delivery, and which of its progress reports this was. All are null if the flow emitted the chunks.
  op integer,
  attempt integer,
  token bigint,
  report integer,
  -- It came after the run had failed, and is read only once the run is retried.
  is_held boolean not null default false,
  -- One JSON value on each line.
  data text not null,
  primary key (run_id, last)
);
-- Finds a report that comes again. The expression keeps the planner from confusing this index with the primary key.
create index _chunks_report on rhythm._chunks ((run_id || ''), op, token, report) where op is not null;

-- The latest checkpoint of each task that has not completed.
create table rhythm._checkpoints (
  run_id text collate "C" not null,
  task_id text collate "C" not null,
  -- The delivery and the progress report that it came with.
  token bigint not null,
  report integer not null,
  value text not null,
  primary key (run_id, task_id)
) with (fillfactor = 70);
