/** Handlers take any number of signals and requests in one step. */
import { requestChannel } from '#common';
import { signalAll } from '#store';
import { begun, database, newEngine, pass } from '../test/step-rig';

describe('a step that has grown large', () => {
  const LARGE = `const large = 'x'.repeat(6e6), log = []
    const listen = () => Workflow.onRequest('get', (n) => (log.push(n), large))`;
  const request = (n: number) => ({ name: requestChannel('get'), key: requestChannel(`${n}`), payload: `${n}` });

  async function ask({ id }, count: number) {
    const requests = Array.from({ length: count }, (_, n) => request(n));
    await signalAll(
      database.db,
      requests.map(({ key, ...rest }) => ({ workflowId: id, idempotencyKey: key, ...rest })),
    );
  }

  const answered = async ({ id }) =>
    (await database.query('select from rhythm._answers where run_id = $1', [id])).length;

  test('leaves the rest to the next, in order and ahead of the timeout', async () => {
    const run = await begun(`${LARGE}; listen(); log.push(await Task.run('a')); return log`, { timeoutMs: 10 });
    await ask(run, 4);
    await pass(1);
    await run.report('a');
    await pass(20);
    expect([await run.step(), await answered(run)]).toEqual(['partial', 3]);
    await run.catchUp();
    expect(await run.output()).toEqual([0, 1, 2, 3, 'a']);
  });

  test('is followed by another, though the events of what it leaves are gone', async () => {
    const run = await begun(`${LARGE}; await Task.run('a'); listen(); await Signal.when('never')`);
    await ask(run, 4);
    await run.catchUp();
    await run.report('a');
    await run.step();
    expect(await answered(run)).toBe(3);
    await run.catchUp();
    expect(await answered(run)).toBe(4);
  });

  test('records no further input from the direct path', async () => {
    const run = await begun(`${LARGE}; listen(); await Task.run('a')`);
    const requests = [0, 1, 2, 3].map((n) => ({ kind: 'request', item: request(n), from: { reply() {} } }));
    expect(await run.step([...requests, await run.result('a')])).toBe('partial');
    const recorded = await database.query('select from rhythm._signals where run_id = $1', [run.id]);
    expect([recorded.length, await run.tasks()]).toEqual([3, ['a null']]);
  });
});

test('a signal that comes during a step does not pass an earlier one of another name', async () => {
  const run = await begun(`const log = []
    Signal.on('first', (name) => log.push(name))
    await Signal.when('go')
    log.push(await Signal.when('second'))
    return log`);
  await run.signal('go');
  const engine = newEngine(undefined, async ({ name }) => {
    if (name !== 'second') return;
    await pass(1);
    await run.signal('first');
    await run.signal('second');
  });
  await run.step(undefined, engine);
  await run.catchUp();
  expect(await run.output()).toEqual(['first', 'second']);
});
