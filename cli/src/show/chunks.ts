import type { Chunk } from '#sdk';
import { brief } from '../output';

/** On one line: the value as JSON, after the task and attempt that emitted it, if any. */
export function describeChunk({ value, taskId, attempt = 1 }: Chunk, length = Infinity): string {
  const origin = taskId === undefined ? '' : `[${taskId}${attempt > 1 ? `, attempt ${attempt}` : ''}] `;
  return origin + brief(value, length);
}
