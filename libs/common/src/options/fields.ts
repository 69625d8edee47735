import { nearestName } from '../text/nearest';
import { expected, OptionError, show } from './error';

export const MAX_INT32 = 2 ** 31 - 1;

/** Names that other engines and libraries use for our options. */
const SYNONYMS = new Map([
  ['retries', 'retry'],
  ['retryPolicy', 'retry'],
  ['attempts', 'maximumAttempts'],
  ['maxAttempts', 'maximumAttempts'],
  ['maxInterval', 'maximumInterval'],
  ['backoff', 'backoffCoefficient'],
  ['nonRetryableErrorTypes', 'nonRetryableTypes'],
  ['startToCloseTimeout', 'timeout'],
  ['scheduleToCloseTimeout', 'totalTimeout'],
  ['abortSignal', 'signal'],
  ['taskQueue', 'queue'],
  ['workflowId', 'id'],
]);

export function unknownOption(field: string, name: string, known: readonly string[]): OptionError {
  const nearest = nearestName(SYNONYMS.get(name) ?? name, known);
  const advice = nearest ? `did you mean "${nearest}"?` : `it takes ${known.join(', ') || 'none'}.`;
  return new OptionError(`${field} has an unknown option ${show(name)}; ${advice}`);
}

/** The members of an options object, without those that are undefined or null. Other names than `known` are refused. */
export function readFields<Name extends string>(
  value: unknown,
  field: string,
  known: readonly Name[],
): Partial<Record<Name, unknown>> {
  if (Object.prototype.toString.call(value) !== '[object Object]') throw expected(field, 'an object', value);
  const fields: Partial<Record<Name, unknown>> = {};
  for (const [name, member] of Object.entries(value as object)) {
    if (member === undefined) continue;
    if (!known.includes(name as Name)) throw unknownOption(field, name, known);
    if (member !== null) fields[name as Name] = member;
  }
  return fields;
}

export function parseInteger(value: unknown, field: string, least: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= MAX_INT32) return value + 0;
  throw expected(field, `a whole number from ${least} to ${MAX_INT32}`, value);
}
