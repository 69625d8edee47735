/** Decodes bodies, forms and query strings. Bytes that are no text are refused, since a guess would change them. */
import { isUtf8 } from 'node:buffer';
import { type HttpCall, HttpError } from '#service';
import { invalid } from '../requests';

export const MAX_FIELDS = 1000;

export const tooManyFields = (subject: string) =>
  invalid(`${subject} has more than the limit of ${MAX_FIELDS} fields.`);
const unsupported = (message: string) => new HttpError(415, 'INVALID_ARGUMENT', message);

/** In UTF-8, unless its content type names a charset. */
export function readText({ request: { headers }, body }: HttpCall): string {
  if ((headers['content-encoding'] ?? 'identity') !== 'identity') throw unsupported('The body must not be compressed.');
  const charset = /;\s*charset="?([\w-]{1,40})/i.exec(headers['content-type'] ?? '')?.[1] ?? 'UTF-8';
  try {
    return new TextDecoder(charset, { fatal: true }).decode(body);
  } catch (error) {
    const isKnown = (error as NodeJS.ErrnoException).code !== 'ERR_ENCODING_NOT_SUPPORTED';
    throw isKnown ? invalid(`The body is not text in ${charset}.`) : unsupported(`The charset ${charset} is unknown.`);
  }
}

/** Node reads a header as Latin-1, as browsers send it. Other clients send UTF-8. */
export function readHeader({ request }: HttpCall, name: string): string | undefined {
  const value = request.headers[name.toLowerCase()] as string | undefined;
  if (!value) return undefined;
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : value;
}

export function groupByName(fields: Iterable<[name: string, value: string]>): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const [name, value] of fields) if (!groups.get(name)?.push(value)) groups.set(name, [value]);
  return groups;
}

/** The values of each name in a query string or a form. */
export function parseUrlEncoded(text: string, subject: string): Map<string, string[]> {
  if (text.split('&', MAX_FIELDS + 1).length > MAX_FIELDS) throw tooManyFields(subject);
  for (const [escapes] of text.matchAll(/(?:%[\da-f]{2})+/gi)) {
    if (!isUtf8(Buffer.from(escapes.replaceAll('%', ''), 'hex'))) throw invalid(`${subject} is not encoded as UTF-8.`);
  }
  return groupByName(new URLSearchParams(text));
}
