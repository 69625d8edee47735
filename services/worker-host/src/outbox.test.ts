import { Task, Welcome, WorkResponse } from '#protocol';
import { Outbox } from './outbox';

const WELCOME = Welcome.create({ sessionId: '1' });
const task = (id: string, bytes = 2) => Task.create({ id, token: 1, inputs: 'x'.repeat(bytes) });
const endTurn = () => jest.advanceTimersByTime(0);

let sent: WorkResponse[];
let outbox: Outbox;

beforeEach(() => {
  jest.useFakeTimers();
  sent = [];
  outbox = new Outbox((message) => sent.push(message));
});
afterEach(() => jest.useRealTimers());

test('what is sent in one turn of the event loop leaves as one message at its end', () => {
  const abort = { id: 'c', token: 3, reason: 'Cancelled.' };
  outbox.sendWelcome(WELCOME);
  outbox.sendTask(task('a'));
  outbox.sendHeartbeat();
  outbox.sendAcknowledgement({ id: 'b', token: 2 });
  outbox.sendAbort(abort);
  outbox.sendDrained();
  expect(sent).toEqual([]);
  endTurn();
  expect(sent).toEqual([
    {
      welcome: WELCOME,
      tasks: [task('a')],
      acknowledged: [{ id: 'b', token: 2 }],
      aborts: [abort],
      drained: true,
      saved: [],
    },
  ]);
});

test('a heartbeat is an empty message, and repeats nothing of the one before', () => {
  outbox.sendWelcome(WELCOME);
  outbox.sendTask(task('a'));
  endTurn();
  outbox.sendHeartbeat();
  endTurn();
  expect(sent.slice(1)).toEqual([WorkResponse.create()]);
});

test('a flush sends at once, and leaves nothing for the end of the turn', () => {
  outbox.sendTask(task('a'));
  outbox.flush();
  expect(sent).toHaveLength(1);
  endTurn();
  expect(sent).toHaveLength(1);
});

test('sentAt moves only when a message leaves', () => {
  const { sentAt } = outbox;
  jest.advanceTimersByTime(100);
  outbox.flush();
  outbox.sendHeartbeat();
  expect(outbox.sentAt).toBe(sentAt);
  endTurn();
  expect(outbox.sentAt).toBe(sentAt + 100);
});

test('large tasks are split in order, with the welcome in the first part and drained in the last', () => {
  outbox.sendWelcome(WELCOME);
  for (const id of ['a', 'b', 'c']) outbox.sendTask(task(id, 600_000));
  outbox.sendDrained();
  endTurn();
  expect(sent.map(({ welcome, tasks, drained }) => [welcome, tasks.map(({ id }) => id), drained])).toEqual([
    [WELCOME, ['a'], false],
    [undefined, ['b'], false],
    [undefined, ['c'], true],
  ]);
});

test('an abort never overtakes its task when a message is split', () => {
  outbox.sendTask(task('a', 600_000));
  outbox.sendTask(task('b', 600_000));
  outbox.sendAbort({ id: 'b', token: 1, reason: '' });
  endTurn();
  const order = sent.flatMap(({ tasks, aborts }) => [...tasks.map(({ id }) => id), ...aborts.map(() => 'abort')]);
  expect(order).toEqual(['a', 'b', 'abort']);
});

test('thousands of acknowledgements and aborts all arrive, in messages under 1 MiB', () => {
  const deliveries = Array.from({ length: 4500 }, (_, token) => ({ id: 'x'.repeat(255), token }));
  const tokens = deliveries.map(({ token }) => token);
  for (const delivery of deliveries) {
    outbox.sendAcknowledgement(delivery);
    outbox.sendAbort({ ...delivery, reason: 'Cancelled.' });
  }
  endTurn();
  expect(sent.flatMap(({ acknowledged }) => acknowledged.map(({ token }) => token))).toEqual(tokens);
  expect(sent.flatMap(({ aborts }) => aborts.map(({ token }) => token))).toEqual(tokens);
  for (const message of sent) expect(WorkResponse.encode(message).finish().length).toBeLessThan(2 ** 20);
});
