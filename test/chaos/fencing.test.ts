import { randomUUID } from 'node:crypto';
import { closeAfterEach } from '../operations/tidy';
import { createDatabase } from '../support/database';
import { eventually } from '../support/eventually';
import { proxyDatabase } from '../support/proxy';
import { startStack } from '../support/stack';
import { check } from './checker';
import { type Delivery, readTables } from './history';
import { breakFencing } from './sabotage';

const later = closeAfterEach();

/** A result is held up on its way to Postgres, and arrives while the task's next attempt is under way elsewhere. */
async function violationsAfterLateResult(sabotage: boolean) {
  const database = await createDatabase();
  later(() => database.drop());
  if (sabotage) await breakFencing(database.query);
  const { proxy, url } = await proxyDatabase(database.url);
  later(() => proxy.close());
  const stack = await startStack({ database, env: { RHYTHM_LEASE: '1s' } });
  later(() => stack.close());
  const cutOff = await stack.add('worker-host', { DATABASE_URL: url });
  await cutOff.start();

  const deliveries: Delivery[] = [];
  const finishers: (() => void)[] = [];
  const add = (args: object, { id, attempt }: { id: string; attempt: number }) => {
    const delivery = { id, attempt, nonce: randomUUID(), args, began: 0, ended: 0 };
    deliveries.push(delivery);
    return new Promise((resolve) => finishers.push(() => resolve(delivery)));
  };
  const first = await stack.worker({ add }, { address: cutOff.address, concurrency: 1 });
  const task = await stack.client.startTask('add');
  await eventually(() => finishers.length === 1);
  proxy.stall();
  finishers[0]();
  const reported = first.stop();

  await stack.worker({ add });
  await eventually(() => finishers.length === 2);
  proxy.restore();
  await reported;
  finishers[1]();
  await task.result();
  return check({ ...(await readTables(database.query)), orders: [], deliveries, deaths: [] });
}

test('with fencing, a late result changes nothing', async () => {
  expect(await violationsAfterLateResult(false)).toEqual([]);
});

test('without fencing, the checker fails', async () => {
  expect(await violationsAfterLateResult(true)).toEqual([
    { rule: 'results', detail: expect.stringContaining('took the result of attempt 1, after 2 began') },
  ]);
});
