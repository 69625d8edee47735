/** Turns the body of a callback's POST into a JSON payload. */
import { Busboy, type BusboyHeaders } from '@fastify/busboy';
import type { HttpCall } from '#service';
import { invalid } from '../requests';
import { groupByName, MAX_FIELDS, parseUrlEncoded, readText, tooManyFields } from './text';

/** A name that comes more than once gets an array. */
function formToJson(fields: Map<string, string[]>): string {
  const members = [...fields].map(([name, values]) => [name, values.length > 1 ? values : values[0]]);
  return JSON.stringify(Object.fromEntries(members));
}

function parseMultipart({ request, body }: HttpCall): Promise<Map<string, string[]>> {
  const malformed = () => invalid('The body is not the multipart form that its content type describes.');
  return new Promise((resolve, reject) => {
    const fields: [string, string][] = [];
    const limits = { parts: MAX_FIELDS, fieldSize: body.length, fieldNameSize: body.length };
    try {
      Busboy({ headers: request.headers as BusboyHeaders, limits, isPartAFile: (_name, _type, file) => Boolean(file) })
        .on('field', (name = '', value) => fields.push([name, value]))
        .on('file', (_name, file) => {
          reject(invalid('The form holds a file, and a callback takes only text fields.'));
          file.on('error', reject).resume();
        })
        .on('partsLimit', () => reject(tooManyFields('The form')))
        .on('error', () => reject(malformed()))
        .on('finish', () => resolve(groupByName(fields)))
        .end(body);
    } catch {
      reject(malformed());
    }
  });
}

export async function readCallbackBody(call: HttpCall): Promise<string> {
  const type = (call.request.headers['content-type'] ?? '').split(';')[0].trim().toLowerCase();
  if (type === 'multipart/form-data') return formToJson(await parseMultipart(call));
  const text = readText(call);
  const isForm = type === 'application/x-www-form-urlencoded';
  // `curl -d` calls JSON a form, and a real form would have percent-encoded the bracket.
  if (/[/+]json$/.test(type) || ((isForm || !type) && /^\s*[{[]/.test(text))) return text || 'null';
  if (isForm) return formToJson(parseUrlEncoded(text, 'The form'));
  return type || text ? JSON.stringify(text) : 'null';
}
