/**
 * The wrapping of programs and snapshot pieces, which no format version may change: `checksum:version:JSON`. The
 * checksum is the CRC-32, in eight hex digits, of all that follows its colon.
 */
import { crc32 } from 'node:zlib';

/** A stored program or snapshot that is damaged, or that a later release wrote. */
export class FormatError extends Error {
  override name = 'FormatError';

  constructor(
    readonly reason: 'corrupt' | 'newer',
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

const hex = (checksum: number) =>
  ((checksum >>> 16) | 0x10000).toString(16).slice(1) + ((checksum & 0xffff) | 0x10000).toString(16).slice(1);

/** `seed` is the checksum of whatever this text builds on, so that it is valid only after that. */
export function seal(version: number, json: string, seed: number): { text: string; checksum: number } {
  const body = `${version}:${json}`;
  const checksum = crc32(body, seed);
  return { text: `${hex(checksum)}:${body}`, checksum };
}

export function unseal(
  what: string,
  text: string,
  latest: number,
  seed: number,
): { data: unknown; format: number; checksum: number } {
  const head = /^([\da-f]{8}):([1-9]\d{0,5}):/.exec(text);
  const checksum = head ? crc32(text.slice(9), seed) : 0;
  if (head?.[1] !== hex(checksum)) throw new FormatError('corrupt', `The ${what} is damaged: its checksum is wrong.`);
  if (Number(head[2]) > latest) {
    throw new FormatError('newer', `The ${what} has format ${head[2]}, and this release reads up to ${latest}.`);
  }
  return { data: reading(what, () => JSON.parse(text.slice(head[0].length))), format: Number(head[2]), checksum };
}

/** Runs `read`, for which any failure means that the data is not what we wrote. */
export function reading<T>(what: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    if (cause instanceof FormatError) throw cause;
    throw new FormatError('corrupt', `The ${what} is damaged: ${(cause as Error).message}`, { cause });
  }
}

export function check(condition: unknown, expected: string): asserts condition {
  if (!condition) throw new Error(`expected ${expected}.`);
}
