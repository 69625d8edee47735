import { buffer } from 'node:stream/consumers';
import { checkPayload, decodeText, EncodingError, explainProblem } from '#common';
import { readBytes } from '#resolver';
import { JsonText } from '#sdk/internal';
import { UsageError } from './errors';

function hintFor(text: string, inline: boolean): string {
  if (/[{[,:]\s*[“”„‘’]/.test(text)) return ' It has curly quotes, where JSON needs straight ones (").';
  if (!inline) return '';
  if (/^[^\s{["]+\.json$/i.test(text)) return ` To read a file, write @${text}.`;
  return /^[\p{L}\p{N} _-]+$/u.test(text) ? ` A string needs quotes of its own: '"${text}"'.` : '';
}

/**
 * An argument that is JSON, `@FILE`, or `-` for standard input. The text goes to the server as it stands, so that
 * no key moves and no number is rounded on the way.
 */
export async function readPayload(argument: string | undefined, what: string): Promise<JsonText | undefined> {
  if (argument === undefined) return undefined;
  const path = argument.startsWith('@') ? argument.slice(1) : undefined;
  const inline = path === undefined && argument !== '-';
  const origin = inline ? what : (path ?? 'Standard input');
  let text: string;
  try {
    text = decodeText(inline ? argument : path === undefined ? await buffer(process.stdin) : readBytes(path)).trim();
  } catch (error) {
    throw error instanceof EncodingError ? new UsageError(`${origin}: ${error.message}`) : error;
  }
  if (text === '') throw new UsageError(`${origin} is empty, and must hold JSON such as {}.`);
  // The size is for the server to judge.
  const problem = checkPayload(text, Infinity);
  if (!problem) return new JsonText(text);
  const isMalformed = problem.message.startsWith('The payload ');
  throw new UsageError(explainProblem(problem, origin) + (isMalformed ? hintFor(text, inline) : ''));
}

/** The value of `--signal`: a name, or `NAME=PAYLOAD`. */
export async function readSignal(argument: string): Promise<{ name: string; payload?: JsonText }> {
  const [name, payload] = argument.split(/=(.*)/s);
  return { name, payload: await readPayload(payload, `The payload of --signal ${name}`) };
}
