/** JSON Schemas for what read-json.ts takes and write-json.ts gives. */
import type { Field, Type } from 'protobufjs';
import { kindOf, messageOf, wordsOf } from './messages';

export type Schema = Record<string, unknown>;

export const ref = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });

/** The proto file's comment, in the terms of JSON. */
export function describe({ comment }: Field | Type): { description?: string } {
  const description = (comment ?? '')
    .replaceAll('\n', ' ')
    .replace(/^JSON[.:] ?/, '')
    .replace(/`\w+`/g, (name) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase()))
    .replace(/\bEmpty\b/g, 'Absent');
  return description ? { description: description[0].toUpperCase() + description.slice(1) } : {};
}

/** Only text, words, times, messages and optional numbers can be absent from an answer. */
function isAlwaysWritten(field: Field): boolean {
  return field.repeated || field.map || (['boolean', 'integer', 'number'].includes(kindOf(field)) && !field.partOf);
}

/** Collects the schemas of the messages that others refer to. */
export class Schemas {
  readonly byName: Record<string, Schema> = {};

  ofField(field: Field, isInput = false): Schema {
    const one = this.ofValue(field, isInput);
    if (field.map) return { type: 'object', additionalProperties: one };
    return field.repeated ? { type: 'array', items: one } : one;
  }

  ofFields(fields: Field[], isInput = false): Record<string, Schema> {
    return Object.fromEntries(
      fields.map((field) => [field.name, { ...this.ofField(field, isInput), ...describe(field) }]),
    );
  }

  /** A message that requests hold needs none of its fields, and takes no others. */
  ofMessage(type: Type, isInput = false): Schema {
    if (isInput || !this.byName[type.name]) {
      const { fieldsArray } = type;
      const properties = this.ofFields(fieldsArray, isInput);
      const required = fieldsArray.filter(isAlwaysWritten).map(({ name }) => name);
      const rules = isInput ? { additionalProperties: false } : required.length > 0 && { required };
      this.byName[type.name] = { type: 'object', ...describe(type), properties, ...rules };
    }
    return ref(type.name);
  }

  private ofValue(field: Field, isInput: boolean): Schema {
    const kind = kindOf(field);
    if (kind === 'payload') return ref(field.name === 'error' ? 'Failure' : 'Payload');
    if (kind === 'message') return this.ofMessage(messageOf(field), isInput);
    if (kind === 'word') return { type: 'string', enum: [...wordsOf(field).keys()] };
    return kind === 'time' ? { type: 'string', format: 'date-time' } : { type: kind };
  }
}
