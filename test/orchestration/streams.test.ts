/** Streams and checkpoints through real services, with the examples of docs/streams.md. */
import type { Chunk, Handle, TaskContext } from '#sdk';
import { examplesIn } from '../language/support/docs';
import { failureOf } from '../support/failure';
import { gate, useStack } from './support';

const stack = useStack();

async function chunksOf(run: Handle, after?: string): Promise<Chunk[]> {
  const chunks = [];
  for await (const chunk of run.stream({ after })) chunks.push(chunk);
  return chunks;
}

const valuesOf = async (run: Handle, after?: string) => (await chunksOf(run, after)).map(({ value }) => value);

test('the examples of the manual recite three words', async () => {
  const [flow] = examplesIn('streams.md', 'js');
  const [task, reader] = examplesIn('streams.md', 'ts');
  const worker = stack().newWorker();
  new Function('worker', task)(worker);
  await worker.start();
  const run = await stack().run(flow);
  const show = jest.fn();
  await new Function('run', 'show', 'after', `return (async () => { ${reader} })()`)(run, show);
  const words = ['one', 'two', 'three'].map((word) => [word, { taskId: `${run.id}#1`, attempt: 1 }]);
  expect(show.mock.calls).toEqual([['Reciting:', {}], ...words]);
});

test('readers see one order while the flow and tasks on two hosts emit at once', async () => {
  const count = 200;
  const other = await stack().add('worker-host');
  await other.start();
  async function chatter(name: string, { emit, checkpoint }: TaskContext) {
    for (let n = 0; n < count; n++) {
      emit([name, n]);
      if (n % 10 === 0) await checkpoint(n);
    }
  }
  await stack().worker({ here: chatter, tick() {} });
  await stack().worker({ there: chatter }, { address: other.address });
  const run = await stack().run(`
    const tasks = ['here', 'there'].map(async (name) => {
      await Task.run(name, name)
      Workflow.emit([name, ${count}])
    })
    for (let n = 0; n <= ${count}; n++) {
      Workflow.emit(['flow', n])
      if (n % 10 === 0) await Task.run('tick')
    }
    await Promise.all(tasks)`);
  const [first, second] = await Promise.all([chunksOf(run), chunksOf(run)]);
  expect([second, await chunksOf(run)]).toEqual([first, first]);
  for (const name of ['here', 'there', 'flow']) {
    const own = first.map(({ value }) => value as [string, number]).filter(([from]) => from === name);
    expect(own.map(([, n]) => n)).toEqual(Array.from({ length: count + 1 }, (_, n) => n));
  }
  expect(await stack().database.query('select from rhythm._checkpoints where run_id = $1', [run.id])).toEqual([]);
});

test('a failed task shows its checkpoint, and a retry of the run goes on from it and from the cursor', async () => {
  await stack().worker({
    async page(_, { emit, checkpoint, lastCheckpoint }) {
      emit(lastCheckpoint ?? 'start');
      if (lastCheckpoint) return;
      void checkpoint({ page: 6 });
      void checkpoint({ page: 7 });
      throw new Error('Down.');
    },
  });
  const run = await stack().run(`await Task.run('page')`);
  const [{ cursor }] = await chunksOf(run);
  const task = stack().client.handle(`${run.id}#1`);
  expect(await task.describe()).toMatchObject({ status: 'failed', checkpoint: { page: 7 } });
  expect((await run.export()).timeline).toContainEqual(expect.objectContaining({ checkpoint: { page: 7 } }));
  await run.retry();
  expect(await chunksOf(run, cursor)).toMatchObject([{ value: { page: 7 }, attempt: 2 }]);
  expect((await task.describe()).checkpoint).toBeUndefined();
  expect(await failureOf(chunksOf(task))).toMatchObject({
    type: 'FAILED_PRECONDITION',
    message: expect.stringContaining(JSON.stringify(run.id)),
  });
});

test('an aborted attempt emits nothing, and its checkpoints throw', async () => {
  const held = gate();
  let context!: TaskContext;
  await stack().worker({ held: (args, given) => held.handler(args, (context = given)) });
  const task = await stack().client.startTask('held');
  const { signal } = await held.call(1);
  context.emit('before');
  await context.checkpoint(1);
  const aborted = new Promise((resolve) => signal.addEventListener('abort', resolve));
  await task.cancel();
  await aborted;
  context.emit('after');
  await expect(context.checkpoint(2)).rejects.toMatchObject({ name: 'AbortError' });
  expect(await valuesOf(task)).toEqual(['before']);
});

test('a run that does not exist has no stream', async () => {
  expect(await failureOf(chunksOf(stack().client.handle('nobody')))).toMatchObject({ type: 'NOT_FOUND' });
});

test('a reader who has stopped holds nobody up, and later gets the rest', async () => {
  const count = 16;
  await stack().worker({
    flood(_, { emit }) {
      for (let n = 0; n < count; n++) emit({ n, text: 'x'.repeat(500_000) });
    },
  });
  const task = await stack().client.startTask('flood');
  const slow = task.stream<{ n: number }>();
  const numbers = [(await slow.next()).value!.value.n];
  expect(await chunksOf(task)).toHaveLength(count);
  for await (const { value } of slow) numbers.push(value.n);
  expect(numbers).toEqual(Array.from({ length: count }, (_, n) => n));
});
