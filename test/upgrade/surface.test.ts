import { readFileSync } from 'node:fs';
import { createDatabase } from '../support/database';
import { BASELINE, readSurface } from './surface';

// If this fails, users' programs would break, or their databases differ from new ones. Keep the old name beside the
// new one, or add a migration.
test('every released name is still there, and no released migration has changed', async () => {
  const database = await createDatabase();
  const present = new Set(await readSurface(database).finally(() => database.drop()));
  const released = readFileSync(BASELINE, 'utf8').trim().split(/\r?\n/);
  expect(released).toContain('export rhythm-flow Client.start');
  expect(released.filter((line) => !present.has(line))).toEqual([]);
});
