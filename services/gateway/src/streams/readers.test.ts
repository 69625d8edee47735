import { type Chunk, ReadStreamResponse } from '#protocol';
import type { ServiceError } from '#service';
import { claimTasks, commitSteps, purgeRuns, retryRun, saveProgress, type Step } from '#store';
import { type Lockstep, START, useLockstep } from '../../../../test/support/lockstep';
import { BEGINNING, readCursor } from './cursor';
import { Readers } from './readers';

let lockstep: Lockstep;
let readers: Readers;
useLockstep(async (given) => {
  lockstep = given;
  readers = new Readers(lockstep.context);
  lockstep.onEnd(() => readers.stop());
  await lockstep.query`select rhythm._deploy('flow', 'latest', 'flow', '', '{}', '')`;
});

const create = { name: 'flow', queue: 'default', hash: 'latest', inputs: '{}' };
const end = { status: 'completed', output: '1' } as const;

/** Commits a step that emits these values. It sends no hint. */
async function step(id: string, values: unknown[], parts: Partial<Step> = {}): Promise<void> {
  const emitted = [{ runId: id, values: values.map((value) => JSON.stringify(value)) }];
  const pieces = [{ base: true, data: 'state' }];
  const empty = { hasStoredPieces: false, results: [], tasks: [], events: [] };
  const effects = { emitted, ...parts.effects };
  const { conflicts } = await commitSteps(lockstep.db, [
    { id, version: 1, nextVersion: 1, pieces, ...empty, ...parts, effects },
  ]);
  expect(conflicts.size).toBe(0);
}

function hint(...ids: string[]): Promise<void> {
  for (const id of ids) readers.recheck(id);
  return lockstep.settle();
}

/** A reader who takes each message at once. */
function follow(id: string, after?: string) {
  const gone = new AbortController();
  const seen = {
    messages: [] as ReadStreamResponse[],
    error: undefined as ServiceError | undefined,
    leave: () => gone.abort(),
    get chunks(): Chunk[] {
      return seen.messages.flatMap(({ chunks }) => chunks);
    },
    get values(): unknown[] {
      return seen.chunks.map(({ value }) => JSON.parse(value));
    },
    get ended(): boolean {
      return seen.messages.some(({ ended }) => ended);
    },
  };
  const read = async () => {
    for await (const message of readers.follow(id, after ? readCursor(after) : BEGINNING, gone.signal)) {
      seen.messages.push(message);
    }
  };
  read().catch((error) => (seen.error = error));
  lockstep.onEnd(seen.leave);
  return seen;
}

async function readNow(id: string, after?: string) {
  const reader = follow(id, after);
  await lockstep.settle();
  return reader;
}

/** What `reuse` does to the earlier run. */
async function reuse(id: string, values: unknown[]): Promise<void> {
  jest.setSystemTime(START + 1);
  await lockstep.query`select rhythm._rename_run(${id}, ${`${id}#0${START}`})`;
  await step(id, values, { create });
}

test('a reader is answered at once, follows hints and polls, and ends with the run', async () => {
  await step('a', [], { create });
  const reader = await readNow('a');
  expect(reader.messages).toEqual([{ chunks: [], ended: false }]);
  await step('a', ['one\n', { two: '\0' }]);
  await hint('a');
  expect(reader.values).toEqual(['one\n', { two: '\0' }]);
  await lockstep.advance(1000);
  expect(reader.messages).toHaveLength(2);
  await step('a', [3], { end });
  await lockstep.advance(500);
  expect(reader.messages[2]).toMatchObject({ chunks: [{ value: '3', taskId: '', attempt: 0 }], ended: true });
});

test('each cursor resumes right after its chunk', async () => {
  await step('a', [0, 1, 2], { create });
  await step('a', [3, 4], { end });
  const { chunks } = await readNow('a');
  for (const [n, { cursor }] of chunks.entries()) {
    expect(await readNow('a', cursor)).toMatchObject({ chunks: chunks.slice(n + 1), ended: true });
  }
  expect(chunks).toHaveLength(5);
});

test('a hint during a read is not lost, nor is a reader whose read failed', async () => {
  await step('a', [], { create });
  const reply = lockstep.gate.holdReply('_read_streams');
  const reader = await readNow('a');
  await step('a', [1]);
  await hint('a');
  reply.release();
  await lockstep.settle();
  expect(reader.values).toEqual([1]);

  lockstep.gate.holdRequest('_read_streams').fail();
  await step('a', [2]);
  await hint('a');
  await lockstep.advance(500);
  expect(reader.values).toEqual([1, 2]);
});

test('the readers of many runs share a statement, and those at one place their page', async () => {
  for (const id of ['a', 'b']) await step(id, [id], { create });
  const all = ['a', 'a', 'b'].map((id) => follow(id));
  await lockstep.settle();
  expect(all.map(({ values }) => values)).toEqual([['a'], ['a'], ['b']]);
  expect(all[0].messages[0]).toBe(all[1].messages[0]);
  for (const reader of all) reader.leave();
  await lockstep.advance(1000);
  expect(lockstep.gate.count('_read_streams')).toBe(1);
});

test('nothing is read for a slow reader, who later gets everything in messages of bounded size', async () => {
  const values = [...Array.from({ length: 2500 }, (_, n) => n), ...['a', 'b', 'c'].map((c) => c.repeat(600_000))];
  await step('a', values, { create, end });
  const slow = readers.follow('a', BEGINNING, new AbortController().signal);
  const messages = [(await slow.next()).value as ReadStreamResponse];
  await lockstep.advance(1000);
  expect(lockstep.gate.count('_read_streams')).toBe(1);
  for await (const message of slow) messages.push(message);
  expect(lockstep.gate.count('_read_streams')).toBeGreaterThan(2);
  expect(messages.flatMap(({ chunks }) => chunks.map(({ value }) => JSON.parse(value)))).toEqual(values);
  for (const message of messages) expect(ReadStreamResponse.encode(message).finish().length).toBeLessThan(2 ** 20);
});

test('a reader finishes the run that it began with, whose cursors do not fit the next', async () => {
  await step('a', [], { create });
  const reader = await readNow('a');
  await step('a', ['old'], { end });
  await reuse('a', ['new', 'newer']);
  await hint('a');
  expect(reader).toMatchObject({ values: ['old'], ended: true });
  const resumed = await readNow('a', reader.chunks[0].cursor);
  expect(resumed).toMatchObject({ values: [], error: { code: 'FAILED_PRECONDITION' } });
  expect((await readNow('a')).values).toEqual(['new', 'newer']);
  expect(await readNow(`a#0${START}`)).toMatchObject({ chunks: reader.chunks, ended: true });
  expect((await readNow(`a#0${START + 1}`)).values).toEqual(['new', 'newer']);
  expect((await readNow(`a#0${'9'.repeat(30)}`)).error).toMatchObject({ code: 'NOT_FOUND' });
});

test('a cursor whose chunk a failover has lost is refused, also once the stream has grown past it', async () => {
  await step('a', [1], { create });
  await step('a', [2]);
  const reader = await readNow('a');
  await lockstep.query`delete from rhythm._chunks where last = 2`;
  expect((await readNow('a', reader.chunks[1].cursor)).error).toMatchObject({ code: 'FAILED_PRECONDITION' });
  await step('a', ['other', 3]);
  await hint('a');
  expect(reader).toMatchObject({ values: [1, 2], error: { code: 'FAILED_PRECONDITION' } });
});

test.each(['1', '0-0', '1-', '-1-a', '1-A', `${'9'.repeat(16)}-a`])('%j is no cursor', (text) => {
  expect(() => readCursor(text)).toThrow('after must be the cursor of a chunk.');
});

test('a stream that retention has begun to delete is not read with a gap', async () => {
  await step('a', [], { create, end });
  await lockstep.query`insert into rhythm._chunks (run_id, last, count, data)
    select 'a', n, 1, '0' from generate_series(1, 10001) n`;
  jest.setSystemTime(START + 10);
  expect(await purgeRuns(lockstep.db, 'completed', 1, 10)).toMatchObject({ deleted: 0 });
  expect(await readNow('a')).toMatchObject({ values: [], error: { code: 'NOT_FOUND' } });
  expect(await purgeRuns(lockstep.db, 'completed', 1, 10)).toMatchObject({ deleted: 1 });
  expect(await lockstep.query`table rhythm._chunks`).toEqual([]);
});

describe('a task that outlives its run', () => {
  async function startWithTask() {
    const task = { runId: 'a', name: 'work', queue: 'q', inputs: '{}', priority: 0, traceparent: null };
    await step('a', [], { create, tasks: [{ ...task, op: 1, options: undefined, offer: undefined }] });
    const { leases } = await claimTasks(lockstep.db, [{ session: 1, queue: 'q', names: ['work'], count: 1 }], 1, 1000);
    return async (number: number) =>
      expect(
        await saveProgress(lockstep.db, [{ ...leases[0], number, chunks: [`${number}`], checkpoint: undefined }]),
      ).toEqual(['saved']);
  }

  test('adds nothing to the stream', async () => {
    const emit = await startWithTask();
    await emit(1);
    await step('a', ['last'], { end });
    await emit(2);
    const reader = await readNow('a');
    expect(reader).toMatchObject({ values: [1, 'last'], ended: true });
    expect(reader.chunks[0]).toMatchObject({ taskId: 'a#1', attempt: 1 });
  });

  test('has its chunks held until a failed run is retried', async () => {
    const emit = await startWithTask();
    await lockstep.query`insert into rhythm._tasks (id, run_id, op, name, queue, status, attempts, created_at,
      finished_at, inputs, output) values ('a#2', 'a', 2, 'other', 'q', 'failed', 1, now(), now(), '{}', '{}')`;
    await step('a', ['last'], { effects: { stops: [{ id: 'a', output: '{}', failedOp: 2 }] } });
    await emit(1);
    const before = await readNow('a');
    expect(before).toMatchObject({ values: ['last'], ended: true });
    await retryRun(lockstep.db, 'a');
    await emit(2);
    expect(await readNow('a', before.chunks[0].cursor)).toMatchObject({ values: [1, 2], ended: false });
  });
});
