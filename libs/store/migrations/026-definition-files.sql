-- The files that a version imports, for people to read: runs need only its program.
create table rhythm._definition_files (
  name text collate "C" not null,
  version_hash text collate "C" not null,
  -- As stack traces show it, such as lib/money.ts or node_modules/zod/index.js.
  path text collate "C" not null,
  source text not null,
  primary key (name, version_hash, path)
);
