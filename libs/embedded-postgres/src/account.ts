import { spawnSync } from 'node:child_process';
import { EmbeddedPostgresError } from './error';

/** Whom Postgres runs as. Empty for the current user. */
export interface Account {
  uid?: number;
  gid?: number;
}

function lookUp(name: string): Account | undefined {
  const [uid, gid] = ['-u', '-g'].map((flag) => spawnSync('id', [flag, name], { encoding: 'utf8' }));
  return uid.status === 0 ? { uid: Number(uid.stdout), gid: Number(gid.stdout) } : undefined;
}

/** Postgres refuses to run as root, so root borrows an account. */
export function findAccount(): Account {
  if (process.getuid?.() !== 0) return {};
  const account = lookUp('postgres') ?? lookUp('nobody');
  if (account) return account;
  throw new EmbeddedPostgresError(
    'Postgres does not run as root, and there is no user "postgres" or "nobody": add one, or set DATABASE_URL.',
  );
}

/** Whether the account can enter the folder, or run the file. */
export function canReach(account: Account, path: string): boolean {
  if (account.uid === undefined) return true;
  return spawnSync('/bin/sh', ['-c', 'test -x "$0"', path], { ...account, cwd: '/' }).status === 0;
}
