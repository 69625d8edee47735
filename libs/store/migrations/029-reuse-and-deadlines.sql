-- The idempotency keys that belong to an id, whichever of its runs they were used on: those of starts with `reuse`,
-- which begin with "start" and a tab, and those of the signals and requests to runs that have given the id up.
create table rhythm._reuse_keys (
  id text collate "C" not null,
  key text collate "C" not null,
  -- The id that the key's run has now.
  run_id text collate "C" not null,
  primary key (id, key)
);
create index _reuse_keys_run on rhythm._reuse_keys (run_id);

-- One row for each unfinished task that has a `totalTimeout`, with the id that it has in _work.
create table rhythm._deadlines (
  id text collate "C" primary key,
  due_at timestamptz not null
);
create index _deadlines_due on rhythm._deadlines (due_at);
