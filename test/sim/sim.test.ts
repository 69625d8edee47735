import { runJobs } from './pool';
import type { Job, Verdict } from './runner';

async function simulate(jobs: Job[]): Promise<Verdict[]> {
  const verdicts: Verdict[] = [];
  await runJobs(jobs.values(), 1, (verdict) => verdicts.push(verdict));
  return verdicts;
}

const seeds = (...numbers: number[]) => numbers.map((seed) => ({ seed }));

test('a seed replays exactly, whatever ran before it, and breaks no promise', async () => {
  const verdicts = await simulate(seeds(1, 2, 3, 4, 5, 6));
  expect(await simulate(seeds(6, 5, 4, 3, 2, 1))).toEqual(verdicts.toReversed());
  expect(new Set(verdicts.map(({ digest }) => digest)).size).toBe(6);
  expect(verdicts.flatMap(({ violations }) => violations)).toEqual([]);
}, 120_000);

test('the checker finds what a spoiled database does', async () => {
  const trigger = (when: string, table: string, body: string) => `
    create function sim.spoil() returns trigger language plpgsql as $$ begin ${body}; end $$;
    create trigger spoil before ${when} on rhythm.${table} for each row execute function sim.spoil()`;
  const spoilers = {
    acknowledged: trigger('insert', '_signals', `new.payload := '-1'; return new`),
    steps: trigger('insert', '_timeline', `return case when new.data not like '%began%' then new end`),
    results: trigger('insert', '_tasks', `new.output := '{"salt":0,"nonce":0}'; return new`),
    ends: trigger('insert', '_timers', 'return null'),
    requests: trigger('insert', '_answers', `new.payload := '0'; new.ok := true; return new`),
    streams: trigger('insert', '_chunks', 'return case when new.report is distinct from 1 then new end'),
    leftovers: trigger('delete', '_snapshots', 'return null'),
  };
  const found = new Set<string>();
  let wanted: string;
  function* jobs() {
    for (const [rule, spoiler] of Object.entries(spoilers)) {
      wanted = rule;
      for (let seed = 1; seed <= 30 && !found.has(rule); seed++) yield { seed, spoiler };
    }
  }
  await runJobs(jobs(), 1, ({ violations }) => violations.some(({ rule }) => rule === wanted) && found.add(wanted));
  expect([...found]).toEqual(Object.keys(spoilers));
}, 120_000);
