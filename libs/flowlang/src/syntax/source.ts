import { decodeText, EncodingError } from '#common';
import type { Diagnostic } from '../types';

/** An error that concerns a file as a whole. */
export function refusal(file: string, message: string, line = 1, column = 1): Diagnostic {
  return { severity: 'error', file, line, column, message, excerpt: '' };
}

/** The text with its line ends normalised, or why it is refused. */
export function decodeSource(file: string, input: string | Uint8Array, mostBytes: number): string | Diagnostic {
  const tooLarge = () => refusal(file, `The source is larger than the source limit of ${mostBytes} bytes.`);
  // The limit is on the normalised text, so that it is the same for every encoding. A CRLF in UTF-16 shrinks the most.
  if (input.length > 4 * mostBytes + 4) return tooLarge();
  try {
    const source = decodeText(input).replace(/\r\n?/g, '\n');
    return Buffer.byteLength(source) > mostBytes ? tooLarge() : source;
  } catch (error) {
    if (error instanceof EncodingError) return refusal(file, error.message, error.line, error.column);
    throw error;
  }
}
