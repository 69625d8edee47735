import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export const page = (name: string) =>
  readFileSync(join(__dirname, '../../../docs', name), 'utf8').replaceAll('\r\n', '\n');

/** The page's code blocks in that language. */
export function examplesIn(name: string, language: string): string[] {
  return [...page(name).matchAll(/^```(\w*)\n([^]*?)^```$/gm)]
    .filter(([, tag]) => tag === language)
    .map(([, , code]) => code);
}
