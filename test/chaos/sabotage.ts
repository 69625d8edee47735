import type { Row } from '../support/database';

const TOKEN_CHECK = / and w\.token = (given|held)\.token/g;

/** Replaces the SQL functions of one database with copies that take any fencing token. */
export async function breakFencing(query: (text: string) => Promise<Row[]>): Promise<void> {
  const functions = await query(
    `select pg_get_functiondef(oid) as text from pg_proc where pronamespace = 'rhythm'::regnamespace`,
  );
  const fenced = functions.map(({ text }) => text as string).filter((text) => text.search(TOKEN_CHECK) >= 0);
  if (fenced.length === 0) throw new Error('No function checks a token in the way that this sabotage expects.');
  for (const text of fenced) await query(text.replace(TOKEN_CHECK, ''));
}
