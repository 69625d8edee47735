import { findInfiniteNumber, findUnsafeInteger, type FoundNumber } from './numbers';

export interface PayloadProblem {
  type: 'InvalidJson' | 'PayloadTooLarge' | 'UnsafeInteger';
  message: string;
}

function describe({ path, literal }: FoundNumber): string {
  const shown = literal.length > 40 ? `${literal.slice(0, 40)}…` : literal;
  return path ? `${shown} at ${path}` : shown;
}

/** Why a flow cannot take this JSON text as it is, or undefined if it can. */
export function checkPayload(json: string, maxBytes: number): PayloadProblem | undefined {
  // A UTF-16 unit takes at most three bytes, so small payloads need no measuring.
  const bytes = json.length * 3 > maxBytes ? Buffer.byteLength(json) : 0;
  if (bytes > maxBytes) {
    return {
      type: 'PayloadTooLarge',
      message: `The payload is ${bytes} bytes, over the payload limit of ${maxBytes} bytes.`,
    };
  }
  try {
    JSON.parse(json);
  } catch (error) {
    // The parser quotes the text, which may hold what a text column cannot.
    const reason = (error as Error).message.toWellFormed().replace(/\p{Cc}/gu, ' ');
    return { type: 'InvalidJson', message: `The payload is not valid JSON: ${reason}.` };
  }
  const unsafe = findUnsafeInteger(json);
  if (unsafe) {
    return {
      type: 'UnsafeInteger',
      message: `The integer ${describe(unsafe)} would be rounded as a JavaScript number; send it as a string.`,
    };
  }
  const infinite = findInfiniteNumber(json);
  if (infinite) {
    return {
      type: 'InvalidJson',
      message: `The number ${describe(infinite)} is too large for a JavaScript number; send it as a string.`,
    };
  }
  return undefined;
}

/** The problem as a sentence about `subject`, such as `inputs`. It ends with the type where the manual uses that name. */
export function explainProblem({ type, message }: PayloadProblem, subject: string): string {
  const sentence = message.startsWith('The payload ')
    ? subject + message.slice('The payload'.length)
    : `${subject}: ${message}`;
  return type === 'InvalidJson' ? sentence : `${sentence} (${type})`;
}

/** As `checkPayload`, for a chunk of a stream or a checkpoint, which `subject` names. */
export function checkChunk(json: string, subject: string, maxBytes: number): PayloadProblem | undefined {
  const problem = checkPayload(json, maxBytes);
  if (!problem) return undefined;
  const message = problem.message.replace(/^The payload/, subject).replace('the payload limit', 'the limit');
  return { type: problem.type, message };
}
