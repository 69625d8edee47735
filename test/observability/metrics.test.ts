import { sql } from 'slonik';
import { page } from '../language/support/docs';
import { atRest, errorOf, gate, HOUR, skip, useStack } from '../orchestration/support';
import { eventually } from '../support/eventually';

const stack = useStack({ env: { RHYTHM_LEASE: '2s' } });

const scrapeText = async (service: string) => (await fetch(`${stack().services[service].httpUrl}/metrics`)).text();

async function scrape(service: string): Promise<Record<string, number>> {
  const samples = (await scrapeText(service)).matchAll(/^([^#\n].*) (\S+)$/gm);
  return Object.fromEntries(Array.from(samples, ([, series, value]) => [series, Number(value)]));
}

const shows = (service: string, wanted: object) =>
  eventually(async () => expect(await scrape(service)).toMatchObject(wanted));
const aboutAnHour = { asymmetricMatch: (seconds: number) => seconds >= 3599 && seconds < 3700 };

test('the manual lists exactly the metrics that the services have', async () => {
  const texts = await Promise.all(Object.keys(stack().services).map(scrapeText));
  const served = new Set(Array.from(texts.join('\n').matchAll(/^# TYPE (\w+) (\w+)/gm), ([, ...row]) => row.join(' ')));
  const rows = page('observability.md').matchAll(/^\| `(\w+)(?:\{.*?\})?` +\| (counter|gauge|histogram) /gm);
  expect(Array.from(rows, ([, ...row]) => row.join(' ')).sort()).toEqual([...served].sort());
});

test('runs and attempts are counted, and a run is timed from when it was due', async () => {
  await stack().worker({ fine: () => 1, broken: () => Promise.reject(errorOf('Broken')) });
  const runAt = Date.now() + 5 * HOUR;
  const run = await stack().run(
    'await Task.run("fine"); await Signal.when("go"); await Task.run("broken")',
    {},
    { runAt },
  );
  await skip(stack(), 6 * HOUR);
  await run.signal('go');
  await expect(run.result()).rejects.toThrow('Broken');
  await (await stack().run('return 1')).result();
  await shows('engine', {
    'rhythm_runs_total{status="completed"}': 1,
    'rhythm_runs_total{status="failed"}': 1,
    rhythm_run_seconds_count: 2,
    rhythm_run_seconds_sum: aboutAnHour,
  });
  await shows('worker-host', {
    'rhythm_attempts_total{outcome="completed"}': 1,
    'rhythm_attempts_total{outcome="failed"}': 1,
    rhythm_attempt_seconds_count: 2,
  });
});

test("a queue's depth and age rise without a worker, and go with its tasks", async () => {
  const { client } = stack();
  const options = { queue: 'mail', concurrency: { key: 'mail', limit: 2 } };
  const tasks = await Promise.all([1, 2, 3].map(() => client.startTask('send', {}, options)));
  // Its wait for its time is no wait for a worker.
  tasks.push(await client.startTask('send', {}, { queue: 'later', runAt: Date.now() + 7 * HOUR }));
  await skip(stack(), HOUR);
  await shows('scheduler', {
    'rhythm_queue_tasks{queue="mail",state="ready"}': 2,
    'rhythm_queue_tasks{queue="mail",state="blocked"}': 1,
    'rhythm_queue_age_seconds{queue="mail"}': aboutAnHour,
    'rhythm_queue_age_seconds{queue="later"}': { asymmetricMatch: (seconds: number) => seconds < 60 },
  });
  await Promise.all(tasks.map((task) => task.cancel()));
  expect(await scrapeText('scheduler')).not.toContain('{queue=');
});

test('small queues beyond the fiftieth share one label', async () => {
  const queues = [...Array.from({ length: 60 }, (_, i) => `customer-${i}`), 'z "big"', 'z "big"'];
  const tasks = await Promise.all(queues.map((queue) => stack().client.startTask('send', {}, { queue })));
  const depths = Object.entries(await scrape('scheduler')).filter(([series]) =>
    series.startsWith('rhythm_queue_tasks'),
  );
  expect(depths).toHaveLength(51);
  expect(depths).toContainEqual(['rhythm_queue_tasks{queue="(other)",state="ready"}', 11]);
  expect(depths).toContainEqual(['rhythm_queue_tasks{queue="z \\"big\\"",state="ready"}', 2]);
  await Promise.all(tasks.map((task) => task.cancel()));
});

test('late timers, and events that no engine takes, show', async () => {
  const run = await stack().run('await Timer.sleep("1h")');
  await atRest(stack(), run);
  await stack().services.engine.stop();
  await stack().database.db.transaction(async (holder) => {
    await holder.query(sql.unsafe`select from rhythm._timers for update`);
    await skip(stack(), 2 * HOUR);
    await shows('scheduler', { rhythm_timer_overdue_seconds: aboutAnHour, rhythm_waiting_events: 0 });
  });
  await shows('scheduler', {
    rhythm_timer_overdue_seconds: 0,
    rhythm_timer_lag_seconds_sum: aboutAnHour,
    rhythm_waiting_events: 1,
    rhythm_event_age_seconds: aboutAnHour,
  });
  await stack().services.engine.start();
  await run.result();
  await shows('scheduler', { rhythm_waiting_events: 0, rhythm_event_age_seconds: 0 });
});

test('a lease that runs out is counted', async () => {
  const { handler, call } = gate();
  await stack().worker({ held: handler });
  await stack().client.startTask('held');
  await call(1);
  await shows('scheduler', { 'rhythm_queue_tasks{queue="default",state="leased"}': 1, rhythm_lost_leases_total: 0 });
  // Again and again, because a renewal may come before the scheduler looks.
  await eventually(async () => {
    await skip(stack(), HOUR);
    expect((await scrape('scheduler')).rhythm_lost_leases_total).toBeGreaterThan(0);
  });
});
