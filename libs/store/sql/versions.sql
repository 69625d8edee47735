-- Finding a deployed version.

-- Gives the whole hash, or else the `StartOutcome` that refuses it. A null name looks among all workflows.
-- Under four characters match nothing: "2" is more likely meant as the second version than as the start of a hash.
create or replace function rhythm._find_version(p_name text, p_prefix text, out hash text, out refusal text)
language plpgsql stable as $$
declare
  v_hashes text[];
begin
  if p_name is null then
    v_hashes := array(select distinct version_hash from rhythm._definitions where starts_with(version_hash, p_prefix));
  else
    v_hashes := array(select version_hash from rhythm._definitions where name = p_name
      and version_hash between p_prefix and p_prefix || '~' and starts_with(version_hash, p_prefix));
  end if;
  if p_prefix = any (v_hashes) then
    hash := p_prefix;
  elsif cardinality(v_hashes) > 1 then
    refusal := 'ambiguous-version';
  elsif cardinality(v_hashes) = 0 or length(p_prefix) < 4 then
    refusal := 'unknown-version';
  else
    hash := v_hashes[1];
  end if;
end $$;

-- For a start: the workflow's latest version and the one that it asks for, if any, or else the `StartOutcome` that
-- refuses it.
create or replace function rhythm._choose_version(p_name text, p_prefix text, out latest text, out hash text,
  out refusal text) language plpgsql stable as $$
begin
  select version_hash into latest from rhythm._latest where name = p_name;
  if not found then
    refusal := 'unknown-workflow';
  elsif p_prefix is not null then
    select v.hash, v.refusal into hash, refusal from rhythm._find_version(p_name, p_prefix) v;
  end if;
end $$;
