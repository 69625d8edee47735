import { createDatabase, type TestDatabase } from '../../../test/support/database';
import { eventually } from '../../../test/support/eventually';
import { proxyDatabase } from '../../../test/support/proxy';
import { listen } from './listener';

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase({ empty: true });
});
afterAll(() => database.drop());

test.each(['cut', 'stall'] as const)('listens again, and reports the gap, after a %s', async (fault) => {
  const { proxy, url } = await proxyDatabase(database.url);
  const heard: string[] = [];
  let gaps = 0;
  const listener = listen(url, { 'Odd "name"': (payload) => heard.push(payload) }, () => gaps++, { probeMs: 200 });
  const say = async (payload: string) => {
    await database.query('select pg_notify($1, $2)', ['Odd "name"', payload]);
    await eventually(() => heard.includes(payload));
  };
  await eventually(() => gaps > 0);
  await say('before');

  const seen = gaps;
  for (const link of proxy.links) link[fault]();
  await eventually(() => gaps > seen);
  await say('after');

  await listener.close();
  proxy.restore();
  await eventually(() => proxy.links.size === 0);
  await proxy.close();
  expect(heard).toEqual(['before', 'after']);
});
