/** The size of a BigInt, which the host does not tell. */

/** A larger result is a `RangeError`. It bounds what one operation, which cannot be sliced, may take. */
export const MAX_BIGINT_BITS = 2 ** 20;

/** Each is twice as long as the one before, from one word of 64 bits on. */
const BOUNDS = Array.from({ length: 15 }, (_, i) => 1n << BigInt(64 << i)).map((bound) => [-bound, bound]);

/** How many words of 64 bits it takes, rounded up to a power of two. */
export function wordsOf(n: bigint): number {
  let i = 0;
  while (i < BOUNDS.length && (n <= BOUNDS[i][0] || n >= BOUNDS[i][1])) i++;
  return 1 << i;
}

export const isHuge = (n: bigint): boolean => wordsOf(n) > 16;

/** The steps of multiplying, dividing or printing numbers of so many words. */
export const productSteps = (words: number, otherWords: number): number => 4 + (words * otherWords) / 64;
