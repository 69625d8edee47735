const { leftovers } = globalThis as { leftovers?: Set<() => unknown> };

/**
 * Calls `end` once the test file is over, unless the function that this returns was called first. A server or process
 * that a failed test leaves open would keep Jest from ever exiting.
 */
export function endIfLeft(end: () => unknown): () => void {
  leftovers?.add(end);
  return () => leftovers?.delete(end);
}
