import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readLeftovers } from '../chaos/history';
import { closeAfterEach } from '../operations/tidy';
import { DAY, setClock } from '../orchestration/support';
import { createDatabase } from '../support/database';
import { eventually } from '../support/eventually';
import { startStack } from '../support/stack';
import { type Fixture, FIXTURES, restore } from './fixture';

const later = closeAfterEach();

// The fixture of a published release is never changed: if this fails, users' runs would not survive the upgrade.
test.each(readdirSync(FIXTURES))('the suspended runs of %s finish', async (file) => {
  const fixture: Fixture = JSON.parse(readFileSync(join(FIXTURES, file), 'utf8'));
  const database = await createDatabase({ empty: true });
  later(() => database.drop());
  await restore(database, fixture);
  const stack = await startStack({ database, env: { RHYTHM_LEASE: '2s' }, services: ['gateway'] });
  later(() => stack.close());
  await setClock(stack, Date.parse(fixture.madeAt) + 40 * DAY);
  await stack.start();

  const calls: string[] = [];
  const echo = (value, { id }) => (calls.push(id), value);
  await stack.worker({ ready: echo, hangs: echo, fails: echo, absent: echo });
  for (const id of fixture.signal) await stack.client.handle(id).signal('go', 'done');
  for (const id of fixture.resume) await stack.client.handle(id).resume();
  for (const id of fixture.retry) await stack.client.handle(id).retry();

  await eventually(async () => {
    const rows = await database.query('select id, status, output from rhythm.executions');
    expect(Object.fromEntries(rows.map(({ id, ...end }) => [id, end]))).toMatchObject(fixture.expected);
    expect(await readLeftovers(database.query)).toEqual({});
  });
  const finishedBefore = fixture.tables._tasks.filter(({ status }) => status === 'completed').map(({ id }) => id);
  expect(calls.filter((id) => finishedBefore.includes(id))).toEqual([]);

  const schedules = await stack.client.cron.list();
  expect(schedules).toMatchObject(fixture.tables._crons.map(({ name, pattern }) => ({ name, pattern })));
  const { timeline } = await stack.client.handle(fixture.retry[0]).export();
  expect(timeline).toContainEqual(expect.objectContaining({ kind: 'attempt', error: expect.anything() }));
});
