/** The embedded Postgres cannot start. The message is a sentence for the user. */
export class EmbeddedPostgresError extends Error {
  override name = 'EmbeddedPostgresError';
}
