import { createDatabase } from '../support/database';
import { freezeClock } from '../support/frozen-clock';

test('an engine of 0.1.0 lets the others try an event that it has tried, as it may be unable to read the flow', async () => {
  const database = await createDatabase();
  try {
    await freezeClock(database, Date.UTC(2030, 0));
    await database.query(`select rhythm._post('run', 'wake', rhythm._now())`);
    const claimAfter = async (ms: number) => {
      await database.query('update clock set ms = ms + $1', [ms]);
      return (await database.query('select from rhythm._claim_events(10, 0, 2, 0) where seq is not null')).length;
    };
    expect([await claimAfter(500), await claimAfter(2000), await claimAfter(2000)]).toEqual([1, 0, 1]);
  } finally {
    await database.drop();
  }
});
