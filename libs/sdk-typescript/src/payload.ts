import { types } from 'node:util';
import { invalid, type ErrorData } from './errors';

const MAX_CAUSES = 5;

/** A payload that is JSON text already, and is sent as it stands. */
export class JsonText {
  constructor(readonly text: string) {}
}

function lossOf(value: unknown): string | undefined {
  if (typeof value === 'bigint') return 'a BigInt; send it as a string';
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  if (typeof value !== 'object') return undefined;
  if (types.isMap(value)) return 'a Map; use Object.fromEntries()';
  if (types.isSet(value)) return 'a Set; use an array';
  return types.isPromise(value) ? 'a promise; is an await missing?' : undefined;
}

function stringifyWithCare(value: unknown, field: string): string {
  const paths = new Map<unknown, string>();
  return JSON.stringify(value, function (this: unknown, key, member: unknown) {
    const loss = lossOf(member);
    if (loss === undefined && (typeof member !== 'object' || member === null)) return member;
    const parent = paths.get(this);
    const path = parent === undefined ? field : Array.isArray(this) ? `${parent}[${key}]` : `${parent}.${key}`;
    if (loss) throw invalid(`JSON cannot hold ${path}, which is ${loss}${loss.endsWith('?') ? '' : '.'}`);
    const isBareError = types.isNativeError(member) && Object.keys(member).length === 0;
    const kept = isBareError ? describeError(member) : member;
    paths.set(kept, path);
    return kept;
  });
}

/** JSON text, or the empty string for undefined. What JSON would silently empty or turn into null is refused. */
export function encodePayload(value: unknown, field: string): string {
  if (value === undefined) return '';
  if (value === null) return 'null';
  if (value instanceof JsonText) return value.text;
  let json: string | undefined;
  try {
    json = JSON.stringify(value);
  } catch {
    // The second pass names the place.
  }
  // Every such loss leaves one of these two marks, so most payloads need no second look.
  if (json !== undefined && !json.includes('{}') && !json.includes('null')) return json;
  try {
    json = stringifyWithCare(value, field);
  } catch (error) {
    if ((error as Error).name === 'RhythmError') throw error;
    throw invalid(`JSON cannot hold ${field}: ${describeError(error).message.split('\n')[0]}.`, error);
  }
  if (json === undefined) throw invalid(`JSON cannot hold ${field}, which is a ${typeof value}.`);
  return json;
}

export function decodePayload(json: string): unknown {
  return json === '' ? null : JSON.parse(json);
}

function typeOf(error: Record<string, unknown>): string {
  if (typeof error.type === 'string' && error.type) return error.type;
  if (typeof error.name === 'string' && error.name && error.name !== 'Error') return error.name;
  // `class Declined extends Error {}` keeps the name "Error".
  return (types.isNativeError(error) && error.constructor.name) || 'Error';
}

function asData(value: unknown): unknown {
  try {
    return JSON.parse(JSON.stringify(value, (_, member) => (typeof member === 'bigint' ? String(member) : member)));
  } catch {
    return undefined;
  }
}

/** Whatever was thrown, as data that JSON can hold. Never throws. */
export function describeError(thrown: unknown, depth = 0): ErrorData {
  try {
    if (typeof thrown !== 'object' || thrown === null) return { type: 'Error', message: String(thrown) };
    const error = thrown as Record<string, unknown>;
    const message = typeof error.message === 'string' ? error.message : (JSON.stringify(asData(error)) ?? '');
    const data: ErrorData = { type: typeOf(error), message };
    if (error.details !== undefined) data.details = asData(error.details);
    if (error.cause !== undefined && depth < MAX_CAUSES) {
      data.cause = types.isNativeError(error.cause) ? describeError(error.cause, depth + 1) : asData(error.cause);
    }
    return data;
  } catch {
    return { type: 'Error', message: 'The value that was thrown cannot be read.' };
  }
}
