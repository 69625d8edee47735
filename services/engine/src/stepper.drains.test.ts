/** A flow that has found no signal left must not end over one that was acknowledged. */
import { Connection, doChore, limitBatches, parseConnectionString } from '#store';
import { begun, database, newEngine, pass } from '../test/step-rig';

const loop = (next: string) => `const got = []; for (let item; (item = await ${next}); ) got.push(item); return got`;
const timed = (timeout: number, name = 's') => `Signal.when("${name}", { timeout: ${timeout} }).catch(() => null)`;
const RACED = 'Promise.race([Signal.when("s"), Timer.sleep(50)])';

/** An engine before whose first commit this signal is acknowledged. */
function overtakenBy(run, name: string, payload: unknown) {
  let isSent = false;
  return newEngine(async () => {
    if (isSent) return;
    isSent = true;
    await pass(1);
    expect(await run.signal(name, payload)).toBe('sent');
  });
}

async function fireTimers(ms: number) {
  await pass(ms);
  await doChore(database.db, 'timers', 100);
}

test('a wait without time takes no step of its own', async () => {
  const run = await begun(loop(timed(0)));
  expect(await run.output()).toEqual([]);
});

test('a flow that polls for ever still commits', async () => {
  const run = await begun(`for (;;) await ${timed(0)}`);
  expect(await database.query('select from rhythm._timers where run_id = $1', [run.id])).toHaveLength(1);
});

test('a sleep without time still beats a wait that began after it', async () => {
  const run = await begun('return Promise.race([Timer.sleep(0), Signal.when("s", { timeout: 0 })])');
  await fireTimers(0);
  await run.step();
  expect(await run.output()).toBe(null);
});

describe('a signal that comes as the last step is being taken is consumed', () => {
  test('by a loop that polls', async () => {
    const run = await begun(`await Task.run("a"); ${loop(timed(0))}`);
    await run.report('a');
    await run.step(undefined, overtakenBy(run, 's', 1));
    expect(await run.output()).toEqual([1]);
  });

  test('by the first of two such loops', async () => {
    const drain = (name) => `while (await ${timed(0, name)}) count++`;
    const run = await begun(`await Task.run("a"); let count = 0; ${drain('s')}; ${drain('t')}; return count`);
    await run.report('a');
    await run.step(undefined, overtakenBy(run, 's', 1));
    expect(await run.output()).toBe(1);
  });

  test.each([
    ['a timeout', timed(50)],
    ['a race', RACED],
  ])('by a loop with %s', async (_, next) => {
    const run = await begun(loop(next));
    await fireTimers(50);
    await run.step(undefined, overtakenBy(run, 's', 1));
    await fireTimers(50);
    await run.catchUp();
    expect(await run.output()).toEqual([1]);
  });
});

describe.each([
  ['a timeout', timed(50)],
  ['a race', RACED],
])('when the engine is late, a signal from after the end of %s', (_, next) => {
  async function signalLate(run) {
    await fireTimers(60);
    await run.signal('s', 'late');
    await pass(60_000);
    await run.catchUp();
    await fireTimers(50);
    await run.catchUp();
  }

  test('goes to a loop that has taken others', async () => {
    const run = await begun(loop(next));
    await run.signal('s', 'first');
    await run.step();
    await signalLate(run);
    expect(await run.output()).toEqual(['first', 'late']);
  });

  test('goes to such a loop also when the events take several steps', async () => {
    const run = await begun(`const large = Array.from({ length: 500 }, (_, i) => ({ i })); ${loop(next)}`);
    await run.signal('s', 'first');
    await run.step();
    limitBatches(1);
    await signalLate(run).finally(() => limitBatches(Infinity));
    expect(await run.output()).toEqual(['first', 'late']);
  });

  test.each([
    ['for', loop(next)],
    ['do', `const got = []; do got.push(await ${next}); while (got.at(-1)); return got.slice(0, -1)`],
    ['a call', `async function take() { return await ${next} }\n${loop('take()')}`],
  ])('goes to a loop that has taken none: %s', async (_, source) => {
    const run = await begun(source);
    await signalLate(run);
    expect(await run.output()).toEqual(['late']);
  });

  test('does not go to a single wait', async () => {
    const other = 'for (let i = 0; i < 48; i++);';
    const run = await begun(`${other} const got = await ${next}; ${other} return got`);
    await signalLate(run);
    expect(await run.output()).toBe(null);
  });
});

test.each([
  ['next to it', ''],
  ['further from it', 'Task.run("a");'],
])('a sleep does not give way to a handler that was registered %s', async (_, between) => {
  const run = await begun(`const got = []; Signal.on("s", (item) => got.push(item)); ${between}
    await Timer.sleep(50); return got`);
  await run.signal('s', 'early');
  await run.step();
  await fireTimers(5000);
  await run.signal('s', 'late');
  await run.step();
  expect(await run.output()).toEqual(['early']);
});

test('a run ends over a signal that it never asked for, which stays unconsumed', async () => {
  const run = await begun(`await Task.run("a"); ${loop(timed(0))}`);
  await run.report('a');
  expect(await run.step(undefined, overtakenBy(run, 'other', 1))).toBe('committed');
  expect(await database.query('select consumed_at from rhythm.signals where workflow_id = $1', [run.id])).toEqual([
    { consumed_at: null },
  ]);
});

test('a run that signals itself on its way out ends', async () => {
  const run = await begun(`await ${timed(0)}; Signal.send(Workflow.id, "s"); return 1`);
  expect(await run.output()).toBe(1);
});

test("the end waits for a signal in an application's open transaction", async () => {
  const run = await begun(`await Task.run("a"); ${loop(timed(0))}`);
  const application = await Connection.open(parseConnectionString(database.url), 'application');
  await application.query('begin');
  await application.query(`select rhythm.send_signal($1, 's', '1')`, [run.id]);
  await run.report('a');
  await database.query('update rhythm._events set claims = 2 where run_id = $1', [run.id]);
  await pass(1000);
  await run.step();
  const waiting = await database.query(
    'select claims, rhythm._ms(available_at) - rhythm._ms(rhythm._now()) as ms from rhythm._events where run_id = $1',
    [run.id],
  );
  await application.query('commit').finally(() => application.close());
  await run.step();
  expect(await run.output()).toEqual([1]);
  // Meanwhile its event was out of other runs' way, and no suspect.
  expect(waiting.map(({ claims, ms }) => [claims, Number(ms)])).toEqual([[0, 1000]]);
});
