-- A request is a row of _signals whose name and key begin with "request" and a tab, which no signal's can. Its answer
-- is written once: by the step in which the handler ends, or for the first caller who finds that the run has ended.
create table rhythm._answers (
  run_id text collate "C" not null,
  -- The signal's idempotency key.
  key text collate "C" not null,
  ok boolean not null,
  created_at timestamptz not null,
  payload text not null,
  primary key (run_id, key)
);

-- A POST to a callback's URL becomes a signal whose name and key are "callback", a tab and the op.
create table rhythm._callbacks (
  run_id text collate "C" not null,
  op integer not null,
  -- The SHA-256 of the URL's token, in hex.
  digest text collate "C" not null,
  -- No POST is taken after it. Null for never.
  expires_at timestamptz,
  primary key (run_id, op)
);
create index _callbacks_digest on rhythm._callbacks (digest);

-- What all services of one installation must agree on, such as the base of callback URLs.
create table rhythm._installation (
  name text collate "C" primary key,
  value text not null
);
