import { readFileSync } from 'node:fs';
import { OptionError } from '#common';

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'there is no such file or folder',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
};

/** Runs `read`, and words the system's refusal for the user. */
export function reading<Result>(path: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new OptionError(`Cannot read ${path}: ${REASONS[code] ?? message}.`);
  }
}

export const readBytes = (path: string): Buffer => reading(path, () => readFileSync(path));
