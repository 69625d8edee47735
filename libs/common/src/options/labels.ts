import { expected, OptionError } from './error';
import { checkName } from './names';

export const MAX_LABELS = 32;

/** In a change to labels, null removes one. */
export function parseLabelChanges(value: unknown, field: string): Record<string, string | null> {
  if (Object.prototype.toString.call(value) !== '[object Object]') throw expected(field, 'an object', value);
  const entries = Object.entries(value as object).filter(([, label]) => label !== undefined);
  if (entries.filter(([, label]) => label !== null).length > MAX_LABELS) {
    throw new OptionError(`${field} must have at most ${MAX_LABELS} entries.`);
  }
  for (const [key, label] of entries) {
    checkName(key, 'The name of a label');
    if (label !== '' && label !== null) checkName(label, `${field}.${key}`);
  }
  return Object.fromEntries(entries);
}

/** Undefined if there are none. */
export function parseLabels(value: unknown, field: string): Record<string, string> | undefined {
  return changeLabels(null, parseLabelChanges(value, field)) ?? undefined;
}

/** Null if none are left. */
export function changeLabels(
  labels: Record<string, string> | null,
  changes: Record<string, string | null>,
): Record<string, string> | null {
  const kept = Object.entries({ ...labels, ...changes }).filter(
    (entry): entry is [string, string] => entry[1] !== null,
  );
  return kept.length > 0 ? Object.fromEntries(kept) : null;
}
