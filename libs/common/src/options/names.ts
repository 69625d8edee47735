import { expected, OptionError, show } from './error';

const MAX_CHARACTERS = 255;
/** Keeps an index entry that holds three names under Postgres's limit. */
const MAX_BYTES = 800;

/** Whether it ends as the id of a task or child does, which no chosen id may. */
export const isDerivedId = (id: string): boolean => /#\d+$/.test(id);

/** The id that a run was started under, which its tasks' ids begin with. It differs once another run has reused it. */
export const originalId = (id: string): string => id.replace(/#0[1-9]\d{10,}$/, '');

/** The id that a run gets when another reuses its own. */
export const permanentId = (id: string, createdAt: number): string => `${id}#0${createdAt}`;

export function fitsName(value: string): boolean {
  if (value.length <= MAX_BYTES / 4) return true;
  return Buffer.byteLength(value) <= MAX_BYTES && [...value].length <= MAX_CHARACTERS;
}

/** Checks the name of a task, workflow, queue or signal, or a key. */
export function checkName(value: unknown, field: string): string {
  if (typeof value !== 'string') throw expected(field, 'a string', value);
  if (value === '') throw new OptionError(`${field} must not be empty.`);
  if (!fitsName(value)) {
    throw new OptionError(`${field} must be at most ${MAX_CHARACTERS} characters and ${MAX_BYTES} bytes long.`);
  }
  return checkCharacters(value, field);
}

function checkCharacters(value: string, field: string): string {
  if (/[\p{Cc}\p{Surrogate}]/u.test(value)) {
    throw new OptionError(`${field} must not hold control characters or lone surrogates, as ${show(value)} does.`);
  }
  return value;
}

/** Checks the id of something that exists. A task's may be longer than a name, and one that 0.1.0 derived much longer. */
export function checkExistingId(value: unknown, field: string): string {
  return typeof value === 'string' && isDerivedId(value) ? checkCharacters(value, field) : checkName(value, field);
}

/** Checks an id that is chosen for a new execution. */
export function checkRunId(value: unknown, field: string): string {
  const id = checkName(value, field);
  if (isDerivedId(id)) {
    throw new OptionError(`${field} must not end in "#" and digits, as ${show(id)} does: a run's tasks have such ids.`);
  }
  return id;
}
