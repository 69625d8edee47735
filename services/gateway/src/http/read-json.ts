/** Reads the fields of messages from JSON. It checks their types only: the methods check the rest. */
import type { Field } from 'protobufjs';
import { expected, MAX_INT32, parseInteger, readFields } from '#common';
import { kindOf, type Message, messageOf, wordsOf } from './messages';

const LEAST_INT32 = -(2 ** 31);

function readOne(field: Field, value: unknown, name: string): unknown {
  const kind = kindOf(field);
  // Neither JSON nor the protocol has a number for it.
  if (field.name === 'maximumAttempts' && value === 'Infinity') return MAX_INT32;
  if (kind === 'integer') return parseInteger(value, name, LEAST_INT32);
  if (kind === 'word') {
    const words = wordsOf(field);
    if (words.has(value as string)) return words.get(value as string);
    throw expected(name, `one of ${[...words.keys()].join(', ')}`, value);
  }
  if (kind === 'message') {
    const { fields } = messageOf(field);
    return mapMembers(readFields(value, name, Object.keys(fields)), (member, key) =>
      readField(fields[key], member, `${name}.${key}`),
    );
  }
  if (typeof value !== kind) throw expected(name, kind === 'boolean' ? 'true or false' : `a ${kind}`, value);
  if (typeof value === 'string' && !value.isWellFormed()) throw expected(name, 'text without lone surrogates', value);
  return value;
}

const mapMembers = (object: object, read: (member: unknown, key: string) => unknown): Message =>
  Object.fromEntries(Object.entries(object).map(([key, member]) => [key, read(member, key)]));

/** For any field but a payload. `name` is what a refusal calls it. */
export function readField(field: Field, value: unknown, name: string): unknown {
  if (field.map) {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) throw expected(name, 'an object', value);
    return mapMembers(value, (member, key) => readOne(field, member, `${name}.${key}`));
  }
  if (!field.repeated) return readOne(field, value, name);
  if (!Array.isArray(value)) throw expected(name, 'an array', value);
  return value.map((item, index) => readOne(field, item, `${name}[${index}]`));
}
