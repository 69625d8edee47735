/** Writes messages as JSON. Payloads go in as the text that they are, and so are never rounded or reordered. */
import type { Field, Type } from 'protobufjs';
import { kindOf, type Message, messageOf, wordsOf } from './messages';

/** The JSON text of each member of an object. Those that are undefined are left out. */
export type Members = Record<string, string | undefined>;

export function joinMembers(members: Members): string {
  const present = Object.entries(members).filter(([, json]) => json !== undefined);
  return `{${present.map(([name, json]) => `"${name}":${json}`).join()}}`;
}

function writeOne(field: Field, value: unknown): string | undefined {
  switch (kindOf(field)) {
    case 'payload':
      return value as string;
    case 'message':
      return joinMembers(toMembers(messageOf(field), value as object));
    case 'word':
      return JSON.stringify([...wordsOf(field)].find(([, name]) => name === value)?.[0]);
    default:
      return JSON.stringify(value);
  }
}

function writeField(field: Field, value: unknown): string | undefined {
  if (value === undefined || value === '') return undefined;
  if (field.map) return JSON.stringify(value);
  return field.repeated
    ? `[${(value as unknown[]).map((item) => writeOne(field, item)).join()}]`
    : writeOne(field, value);
}

export function toMembers(type: Type, message: object): Members {
  return Object.fromEntries(
    type.fieldsArray.map((field) => [field.name, writeField(field, (message as Message)[field.name])]),
  );
}
