import { existsSync } from 'node:fs';
import { decodeText } from '#common';
import { readBytes } from '#resolver';

export type Fields = Record<string, unknown>;

export interface JsonFile {
  fields: Fields;
  /** The text of other fields, laid out as the file was. */
  format(fields: Fields): string;
}

const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A file that is missing or blank has no fields. Undefined unless it is a plain JSON object, without comments. */
export function readJsonFile(path: string): JsonFile | undefined {
  const bytes = existsSync(path) ? readBytes(path) : Buffer.alloc(0);
  try {
    const text = decodeText(bytes);
    const fields = JSON.parse(text.trim() || '{}');
    const indent = /^[ \t]+/m.exec(text)?.[0] ?? '  ';
    const lineEnd = bytes.includes('\r') ? '\r\n' : '\n';
    const format = (next: Fields) => `${JSON.stringify(next, null, indent)}\n`.replaceAll('\n', lineEnd);
    return isFields(fields) ? { fields, format } : undefined;
  } catch {
    return undefined;
  }
}

/** Adds what `fields` lacks, at any depth, and changes nothing that it has. */
export function withDefaults(fields: Fields, defaults: Fields): Fields {
  const merged = { ...fields };
  for (const [key, value] of Object.entries(defaults)) {
    const own = merged[key];
    if (own === undefined) merged[key] = value;
    else if (isFields(own) && isFields(value)) merged[key] = withDefaults(own, value);
    else if (Array.isArray(own) && Array.isArray(value)) merged[key] = [...new Set([...own, ...value])];
  }
  return merged;
}
