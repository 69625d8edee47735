/** The command was called wrongly: exit status 2. */
export class UsageError extends Error {
  override name = 'UsageError';
}

/** The command could not do its work: exit status 1. With no message, it has said why already. */
export class Failure extends Error {
  override name = 'Failure';
}

const INVALID_ARGUMENT = 3;

// By name, so that reporting an error loads none of the modules that define them.
const USAGE = ['UsageError', 'OptionError', 'ConfigError'];
const EXPECTED = ['Failure', 'RhythmError', 'EmbeddedPostgresError', 'DatabaseSetupError', 'DatabaseOutageError'];

/** The exit status of an error whose message says it all; undefined for a fault in Rhythm itself. */
export function exitStatusOf(error: unknown): 1 | 2 | undefined {
  const { name = '', code } = (error ?? {}) as { name?: string; code?: unknown };
  if (USAGE.includes(name) || (name === 'RhythmError' && code === INVALID_ARGUMENT)) return 2;
  return EXPECTED.includes(name) ? 1 : undefined;
}
