import { launch, rhythm } from '../../../test/support/cli';
import { eventually } from '../../../test/support/eventually';
import { startStack } from '../../../test/support/stack';

const SOURCE = `let total = 0
Signal.on("say", (value) => Workflow.emit(value))
Workflow.onQuery("total", (factor) => total * factor)
Workflow.onRequest("add", (n) => {
  if (n < 0) throw new RangeError("red \\u001b[31m")
  return (total += n)
})
await Promise.race([Signal.when("end"), Workflow.until(() => total > 99), (await Signal.callback()).result, Task.run("pages")])`;

let stack;
const cli = (...args) => rhythm(args, { env: stack.env });

beforeAll(async () => {
  stack = await startStack();
  await stack.client.deploy({ name: 'counter', source: SOURCE });
  await stack.worker({
    async pages(_, { checkpoint, signal }) {
      await checkpoint({ page: 7 });
      await new Promise((resolve) => signal.addEventListener('abort', resolve));
    },
  });
});
afterAll(() => stack?.close());

test('request and query print the answer, and show prints them with what the run waits for', async () => {
  const { id } = await stack.client.start('counter');
  const [added, refused, late] = await Promise.all([
    cli('request', id, 'add', '2'),
    cli('request', id, 'add', '--', '-1'),
    cli('request', id, 'unknown', '--timeout', '10ms', '--idempotency-key', 'mine'),
  ]);
  expect(added).toEqual({ status: 0, stdout: '2\n', stderr: '' });
  expect(refused).toMatchObject({ status: 1, stderr: 'add failed with RangeError: red \\u001b[31m\n' });
  expect(JSON.parse(refused.stdout)).toMatchObject({ type: 'RangeError' });
  expect(late).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(/^\S+ has not answered.*"mine".*\n$/),
  });

  await eventually(async () => (await stack.client.list({ parentId: id })).executions.length > 0);
  const [task] = (await stack.client.list({ parentId: id })).executions;
  await eventually(async () => (await stack.client.handle(task.id).describe()).checkpoint);
  const [total, run, ofTask] = await Promise.all([
    cli('query', id, 'total', '10'),
    cli('show', id),
    cli('show', task.id),
  ]);
  expect(total.stdout).toBe('20\n');
  for (const part of [
    /\^ waits for condition\n/,
    /\^ waits for callback\n/,
    /Handlers\n {2}signal say \(line 2\)\n {2}query total \(line 3\)\n {2}request add \(line 4\)\n/,
    /request +add +answered after \S+ with 2 → 2\n/,
    /task +pages +running at checkpoint \{"page":7\}\n/,
  ]) {
    expect(run.stdout).toMatch(part);
  }
  expect(ofTask.stdout).toMatch(/^Checkpoint +\{"page":7\}\n[^]*at checkpoint \{"page":7\}/m);
});

test('stream follows a run to its end, resumes, and stops when its reader has gone', async () => {
  const run = await stack.client.start('counter');
  const [following, dropped] = [['--json'], []].map((flags) =>
    launch(['stream', run.id, ...flags], { env: stack.env }),
  );
  await run.signal('say', 'one');
  await dropped.printed(/"one"\n/);
  dropped.child.stdout.destroy();
  await run.signal('say', 'two\n\u009b31m');
  expect(await dropped.exited).toMatchObject({ status: 0, stderr: '' });
  await run.signal('end');
  const { status, stdout } = await following.exited;
  const chunks = stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect([status, chunks.map(({ value }) => value)]).toEqual([0, ['one', 'two\n\u009b31m']]);
  expect((await cli('stream', run.id, '--after', chunks[0].cursor)).stdout).toBe('"two\\n\\u009b31m"\n');
});

test('share prints a token that reads the run over HTTP', async () => {
  const [run, other] = await Promise.all([stack.client.start('counter'), stack.client.start('counter')]);
  const guarded = await stack.add('gateway', { RHYTHM_TOKENS: 'admin:admin-secret-0123456789' });
  await guarded.start();
  const env = { RHYTHM_ADDRESS: guarded.address, RHYTHM_TOKEN: 'admin-secret-0123456789' };
  const { stdout } = await rhythm(['share', run.id, '--expires-in', '5m'], { env });
  const headers = { authorization: `Bearer ${stdout.trim()}` };
  const reads = [run, other].map(async ({ id }) => (await fetch(`${guarded.httpUrl}/v1/runs/${id}`, { headers })).ok);
  expect(await Promise.all(reads)).toEqual([true, false]);
});

test('show --follow stays with its run when the id is reused', async () => {
  await stack.client.start('counter', {}, { id: 'followed' });
  const following = launch(['show', 'followed', '--follow', '--json'], { env: stack.env });
  await following.printed(/entry/);
  await stack.database.query(
    `select rhythm._stop('followed', true, false, null), rhythm.start_workflow('counter', '{}', 'followed', true)`,
  );
  expect(await following.exited).toMatchObject({ status: 1, stdout: expect.stringContaining('TerminatedError') });
});

test('start takes --reuse for a run, and --total-timeout for a task', async () => {
  await stack.client.deploy({ name: 'echo', source: 'return Inputs' });
  await (await stack.client.start('echo', 1, { id: 'cart' })).result();
  const [reused, lonely, misused] = await Promise.all([
    cli('start', 'echo', '--id', 'cart', '--reuse', '--input', '2', '--wait'),
    cli('start', 'lonely', '--task', '--total-timeout', '20ms', '--attempts', 'Infinity', '--wait'),
    cli('start', 'echo', '--total-timeout', '1s'),
  ]);
  expect(reused).toMatchObject({ status: 0, stdout: '2\n' });
  expect(lonely).toMatchObject({ status: 1, stderr: expect.stringContaining('TimeoutError') });
  expect(misused).toMatchObject({ status: 2, stderr: '--total-timeout is for tasks, not workflows.\n' });
});
