import { openDatabase } from '../../../libs/store/src/database';
import { migrate as applyMigrations } from '../../../libs/store/src/migrate';
import { UsageError } from '../errors';
import { print } from '../output';

export async function migrate({ dryRun = false }: { dryRun?: boolean }): Promise<void> {
  const url = process.env.DATABASE_URL?.trim();
  if (!url) throw new UsageError('DATABASE_URL is not set: give it the URL of a Postgres database.');
  const db = await openDatabase({ url, applicationName: 'rhythm-migrate', poolSize: 1 });
  const migrations = await applyMigrations(db, { dryRun }).finally(() => db.end());
  for (const { name } of migrations) print(`${dryRun ? 'Would apply' : 'Applied'} ${name}.`);
  if (migrations.length === 0) print('The schema is up to date.');
}
